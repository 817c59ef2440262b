"""Times the jobs that were slowest in version 0.1.1, with that version and with this one in turns.

    first_release.py SHOAL OLD_SHOAL REFERENCE_FOLDER

Times are CPU seconds on one core, of whole processes that write their results and reports.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from compare import HERE, TURNS, instruction_sets, print_ratio, run_shoal

PROJECT = HERE.parents[1]
M1 = """base = "cod-3ps.toml"
landings.lower.column = "uncertain_lower"
landings.upper.column = "uncertain_upper"
recruitment.mean = "all"
fishing.fields = "all"
process = { sd = "none", carry_last = false }
composition = { sd = "all", age_correlation = false }
indices.age_correlation = false
"""


def compare(job: str, programs: list[Path], arguments: list[str]) -> None:
    turns = [[run_shoal(program, [*arguments, "--threads", "1"], must_converge=False) for program in programs]
             for _ in range(TURNS)]
    print_ratio(job, [(ours[0], theirs[0]) for ours, theirs in turns], "0.1.1")
    new, old = (run[2] for run in turns[0])
    if not new["converged"] or (old["converged"] and new.get("nll", 0.0) > old.get("nll", 0.0) + 1e-4):
        raise SystemExit(f"This version does worse than 0.1.1 on {job}.")
    if not old["converged"]:
        print("    0.1.1 does not converge")
    elif old.get("nll", 0.0) > new.get("nll", 0.0) + 1e-4:
        print(f"    0.1.1 ends at a higher optimum: nll {old['nll']:.3f} against {new['nll']:.3f}")


def halibut_loop(program: Path, simd: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        child = subprocess.Popen([program, "mse", PROJECT / "data/halibut-synthetic/mse.toml", "--threads=1",
                                  "--backend=cpu", "--simd", simd, "--quiet", "--out", out], stderr=subprocess.DEVNULL)
        usage = os.wait4(child.pid, 0)[2]
        summary = json.loads((Path(out) / "summary.json").read_text())
    print(f"  {program}: {summary['refits_converged']} of {summary['refits']} refits converged, "
          f"{usage.ru_maxrss / 1024:.0f} MB")
    return float(usage.ru_utime + usage.ru_stime)


def main() -> None:
    programs = [Path(name).resolve() for name in sys.argv[1:3]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file in [*(Path(sys.argv[3]) / "cod-3ps").glob("*.csv"), PROJECT / "tests/censored/cod-3ps.toml"]:
            shutil.copy(file, folder)
        (folder / "m1.toml").write_text(M1)
        for simd in instruction_sets(programs[0], str(folder / "cod-3ps.toml")):
            print(simd)
            for job, study in {"3Ps cod, M18": "cod-3ps.toml", "3Ps cod, M1": "m1.toml"}.items():
                compare(job, programs, ["fit", str(folder / study), "--set", "fit.starts=1", "--simd", simd])
            compare("JABBA retro", programs, ["retro", str(PROJECT / "data/shrimp/esquiman.toml"), "--simd", simd])
            print_ratio("halibut loop", [(halibut_loop(programs[0], simd), halibut_loop(programs[1], simd))], "0.1.1")


if __name__ == "__main__":
    main()
