"""Times shoal and lean TMB models on North Sea cod and two wider stocks, in turns, and prints the ratios.

    compare.py BUILD_FOLDER REFERENCE_FOLDER [STOCK ...]

shoal is timed as a whole process that reads its files and writes its results and report. TMB is timed inside R, without
starting R or reading files. Times are CPU seconds on one core, as the median of the turns.
"""

import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

TURNS = 5
HERE = Path(__file__).resolve().parent


class Stock(NamedTuple):
    folder: str
    model: str
    script: str
    replicates: int
    peer_replicates: int
    fits: int  # of shoal, in a turn


STOCKS = {
    "nscod": Stock("sam/nscod", "sam_peer.cpp", "tmb_peer.R", 2000, 10, 15),
    "white-hake": Stock("sam/white-hake", "sam_peer.cpp", "tmb_peer.R", 1000, 5, 9),
    "wbss-fleets": Stock("sam-fleets/wbss-fleets", "fleets_peer.cpp", "tmb_fleets.R", 400, 3, 3),
}


def compile_peer(folder: Path, name: str) -> Path:
    source = folder / name
    library = source.with_suffix(".so")
    if not library.exists() or source.read_bytes() != (HERE / source.name).read_bytes():
        print("Compiling the TMB model, which takes a few minutes.", file=sys.stderr)
        folder.mkdir(exist_ok=True)
        shutil.copy(HERE / source.name, source)
        subprocess.run(["Rscript", "-e", f'TMB::compile("{source.name}", flags = "-O2", framework = "TMBad")'],
                       cwd=folder, check=True, capture_output=True)
    return library


def cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_shoal(shoal: Path, arguments: list[str], must_converge: bool = True) -> tuple[float, float, dict[str, float]]:
    """CPU seconds, elapsed seconds and the summary."""
    with tempfile.TemporaryDirectory() as out:
        cpu, wall = cpu_seconds_of_children(), time.perf_counter()
        subprocess.run([str(shoal), *arguments, "--backend", "cpu", "--quiet", "--out", out], check=must_converge,
                       stderr=subprocess.DEVNULL)
        cpu, wall = cpu_seconds_of_children() - cpu, time.perf_counter() - wall
        return cpu, wall, json.loads((Path(out) / "summary.json").read_text())


def run_peer(script: str, stock: str, library: Path, replicates: int) -> dict[str, float]:
    """Its nll, and the CPU seconds of a fit and of a replicate."""
    found: dict[str, float] = json.loads(subprocess.run(
        ["Rscript", str(HERE / script), stock, str(library), str(replicates)],
        check=True, capture_output=True, text=True).stdout)
    return found


def instruction_sets(shoal: Path, stock: str) -> list[str]:
    """The fastest here, and AVX2 too if that is another, since most laptops have no better."""
    fastest = str(run_shoal(shoal, ["fit", stock, "--set", "fit.starts=1"])[2]["hardware"]).split(",")[0]
    return [fastest, "avx2"] if fastest == "avx512" else [fastest]


def one_turn(shoal: Path, library: Path, folder: str, stock: Stock, simd: str) -> dict[str, tuple[float, float]]:
    """By job, the seconds of shoal and of TMB. The last entry has instead the replicates that converged, and all."""
    peer = run_peer(stock.script, folder, library, stock.peer_replicates)
    study = [folder, "--threads", "1", "--simd", simd]
    one_start = ["--set", "fit.starts=1"]
    found = {}
    jobs: dict[str, list[str]] = {"fit, no report": [*one_start, "--no-report"], "fit": one_start, "default fit": []}
    for job, flags in jobs.items():
        runs = [run_shoal(shoal, ["fit", *study, *flags]) for _ in range(stock.fits)]
        found[job] = (statistics.median(run[0] for run in runs), peer["fit"])
        if flags and abs(runs[0][2]["nll"] - peer["nll"]) > 1e-4:
            raise SystemExit(f"The two disagree: nll {runs[0][2]['nll']} against {peer['nll']}.")
    cpu, _, summary = run_shoal(shoal, ["selftest", *study, "--replicates", str(stock.replicates)])
    return found | {"replicate": (cpu / stock.replicates, peer["replicate"]),
                    "converged": (summary["replicates_converged"], stock.replicates)}


def print_ratio(job: str, turns: list[tuple[float, float]], peer: str = "TMB") -> None:
    """Each turn has the seconds of shoal and of the peer. The ratio is the median of the turns' own."""
    ours, theirs = (statistics.median(times) for times in zip(*turns))
    ratios = [turn[1] / turn[0] for turn in turns]
    print(f"  {job:15} shoal {1e3 * ours:9.2f} ms  {peer} {1e3 * theirs:6.0f} ms  "
          f"ratio {statistics.median(ratios):7.2f} ({min(ratios):.2f} to {max(ratios):.2f})", flush=True)


def closed_loop(shoal: Path, stock: Path, tmb_refit: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(stock, Path(name) / "stock"))
        study = shutil.copy(HERE / "nscod-mse.toml", folder)
        child = subprocess.Popen([shoal, "mse", study, "--threads=1", "--backend=cpu", "--quiet", "--out", name])
        usage = os.wait4(child.pid, 0)[2]
        summary = json.loads((Path(name) / "summary.json").read_text())
    cpu = usage.ru_utime + usage.ru_stime
    print(f"  closed loop     shoal {cpu:.1f} s  ratio {summary['refits'] * tmb_refit / cpu:.0f}  "
          f"{summary['refits_converged']} of {summary['refits']} refits converged  {usage.ru_maxrss / 1024:.0f} MB")


def main() -> None:
    build, reference = Path(sys.argv[1]).resolve(), Path(sys.argv[2])
    shoal = build / "shoal"
    for name in sys.argv[3:] or STOCKS:
        stock = STOCKS[name]
        folder = str(reference / stock.folder)
        library = compile_peer(build / "peer", stock.model)
        for simd in instruction_sets(shoal, folder):
            turns = [one_turn(shoal, library, folder, stock, simd) for _ in range(TURNS)]
            converged, replicates = turns[0].pop("converged")
            print(f"{name}, {simd}: {converged} of {replicates} replicates converged")
            for job in turns[0]:
                print_ratio(job, [turn[job] for turn in turns])
        if name == "nscod":
            closed_loop(shoal, Path(folder), statistics.median(turn["replicate"][1] for turn in turns))


if __name__ == "__main__":
    main()
