"""Times models that are written as equations: two against TMB, and SAM against the built-in one.

    own_models.py BUILD_FOLDER REFERENCE_FOLDER

Times are CPU seconds on one core, as the median of the turns. shoal is timed as a whole process, so a replicate bears
its share of the main fit. TMB's model is compiled afresh, since that is part of the way to a first fit.
"""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from compare import HERE, compile_peer, cpu_seconds_of_children, run_peer, run_shoal

PROJECT = HERE.parent.parent
TURNS = 3
# The peer's source, and the replicates of TMB and of shoal in a turn.
CASES = {"theta-logistic": ("theta_peer.cpp", 50, 20000), "yellowtail-flounder": ("yellowtail_peer.cpp", 5, 1000)}


def time_replicate(shoal: Path, study: Path, count: int) -> tuple[float, dict[str, float]]:
    cpu, _, summary = run_shoal(shoal, ["selftest", str(study), "--replicates", str(count), "--threads", "1"])
    return cpu / count, summary


def compare_with_tmb(shoal: Path, name: str, folder: Path) -> None:
    source, peer_count, count = CASES[name]
    before = cpu_seconds_of_children()
    library = compile_peer(folder / "peer", source)
    compiling = cpu_seconds_of_children() - before
    turns = []
    for _ in range(TURNS):
        peer = run_peer("tmb_own_models.R", str(folder), library, peer_count)
        fit = run_shoal(shoal, ["fit", str(folder / "study.toml"), "--threads", "1"])[0]
        replicate, summary = time_replicate(shoal, folder / "study.toml", count)
        if abs(summary["nll"] - peer["nll"]) > 1e-4:
            raise SystemExit(f"The two disagree: nll {summary['nll']} against {peer['nll']}.")
        turns.append((compiling + peer["fit"], fit, peer["replicate"], replicate))
    peer_fit, fit, peer_replicate, replicate = (statistics.median(times) for times in zip(*turns))
    print(f"{name}: first fit {fit:.3f} s against {peer_fit:.1f} s, of which {compiling:.1f} s compiling, "
          f"ratio {peer_fit / fit:.0f}; replicate {1e3 * replicate:.3f} ms against {1e3 * peer_replicate:.0f} ms, "
          f"ratio {peer_replicate / replicate:.0f}; {summary['replicates_converged']} of {count} converged")


def compare_with_built_in(shoal: Path) -> None:
    studies = [PROJECT / "data/cod-4x5y" / name for name in ("sam.toml", "own-sam.toml")]
    turns = [[time_replicate(shoal, study, 2000)[0] for study in studies] for _ in range(TURNS)]
    built_in, own = (statistics.median(times) for times in zip(*turns))
    print(f"SAM on 4X5Y cod: replicate {1e3 * own:.2f} ms as equations and {1e3 * built_in:.2f} ms built in, "
          f"so {built_in / own:.0%} of the speed")


def main() -> None:
    shoal = Path(sys.argv[1]).resolve() / "shoal"
    compare_with_built_in(shoal)
    for name in CASES:
        with tempfile.TemporaryDirectory() as folder:
            for source in (Path(sys.argv[2]) / "own-models" / name, PROJECT / "tests/own-models" / name):
                for file in source.iterdir():
                    shutil.copyfile(file, Path(folder) / file.name)
            compare_with_tmb(shoal, name, Path(folder))


if __name__ == "__main__":
    main()
