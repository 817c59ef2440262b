"""Times shoal and a lean TMB model on North Sea cod, in turns, and prints the ratios.

    compare.py BUILD_FOLDER REFERENCE_FOLDER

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

TURNS = 5
REPLICATES = 2000
HERE = Path(__file__).resolve().parent


def compile_peer(folder: Path, name: str = "sam_peer.cpp") -> Path:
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


def run_shoal(shoal: Path, arguments: list[str]) -> tuple[float, float, dict[str, float]]:
    """CPU seconds, elapsed seconds and the summary."""
    with tempfile.TemporaryDirectory() as out:
        cpu, wall = cpu_seconds_of_children(), time.perf_counter()
        subprocess.run([str(shoal), *arguments, "--backend", "cpu", "--quiet", "--out", out], check=True,
                       stderr=subprocess.DEVNULL)
        cpu, wall = cpu_seconds_of_children() - cpu, time.perf_counter() - wall
        return cpu, wall, json.loads((Path(out) / "summary.json").read_text())


def run_peer(script: str, stock: str, library: Path, replicates: int) -> dict[str, float]:
    """Its nll, and the CPU seconds of a fit and of a replicate."""
    found: dict[str, float] = json.loads(subprocess.run(
        ["Rscript", str(HERE / script), stock, str(library), str(replicates)],
        check=True, capture_output=True, text=True).stdout)
    return found


def one_turn(shoal: Path, library: Path, stock: str) -> dict[str, float]:
    peer = run_peer("tmb_peer.R", stock, library, 10)
    fit = ["fit", stock, "--threads", "1"]
    fits = [run_shoal(shoal, [*fit, "--set", "fit.starts=1"]) for _ in range(15)]
    bare_fits = [run_shoal(shoal, [*fit, "--set", "fit.starts=1", "--no-report"]) for _ in range(15)]
    default_fits = [run_shoal(shoal, fit) for _ in range(15)]
    if abs(fits[0][2]["nll"] - peer["nll"]) > 1e-4:
        raise SystemExit(f"The two disagree: nll {fits[0][2]['nll']} against {peer['nll']}.")
    selftest = ["selftest", stock, "--replicates", str(REPLICATES), "--threads"]
    cpu, one_thread, summary = run_shoal(shoal, [*selftest, "1"])
    _, two_threads, _ = run_shoal(shoal, [*selftest, "2"])
    return {"tmb fit": peer["fit"], "tmb replicate": peer["replicate"], "threads": one_thread / two_threads,
            "shoal fit": statistics.median(run[0] for run in fits), "shoal replicate": cpu / REPLICATES,
            "shoal default fit": statistics.median(run[0] for run in default_fits),
            "shoal no report": statistics.median(run[0] for run in bare_fits), "tmb no report": peer["fit"],
            "converged": summary["replicates_converged"]}


def closed_loop(shoal: Path, stock: Path, tmb_refit: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(stock, Path(name) / "stock"))
        study = shutil.copy(HERE / "nscod-mse.toml", folder)
        child = subprocess.Popen([shoal, "mse", study, "--threads=1", "--backend=cpu", "--quiet", "--out", name])
        usage = os.wait4(child.pid, 0)[2]
        summary = json.loads((Path(name) / "summary.json").read_text())
    cpu = usage.ru_utime + usage.ru_stime
    print(f"closed loop  shoal {cpu:.1f} s  ratio {summary['refits'] * tmb_refit / cpu:.0f}  "
          f"{summary['refits_converged']} of {summary['refits']} refits converged  {usage.ru_maxrss / 1024:.0f} MB")


def main() -> None:
    build = Path(sys.argv[1]).resolve()
    library = compile_peer(build / "peer")
    turns = [one_turn(build / "shoal", library, str(Path(sys.argv[2]) / "sam" / "nscod")) for _ in range(TURNS)]
    median = {key: statistics.median(turn[key] for turn in turns) for key in turns[0]}
    for job in ("fit", "no report", "replicate"):
        ours, theirs = median[f"shoal {job}"], median[f"tmb {job}"]
        ratios = ", ".join(f"{turn[f'tmb {job}'] / turn[f'shoal {job}']:.1f}" for turn in turns)
        print(f"{job:11}  shoal {1e3 * ours:7.2f} ms  "
              f"TMB {1e3 * theirs:5.0f} ms  ratio {theirs / ours:5.1f}  ({ratios})")
    print(f"default fit  shoal {1e3 * median['shoal default fit']:7.2f} ms  "
          f"ratio to TMB's one start {median['tmb fit'] / median['shoal default fit']:.1f}")
    print(f"{median['converged']:.0f} of {REPLICATES} replicates converged; "
          f"two threads against one: {median['threads']:.2f}")
    closed_loop(build / "shoal", Path(sys.argv[2]) / "sam" / "nscod", median["tmb replicate"])


if __name__ == "__main__":
    main()
