"""Times shoal on four ICES assessments and a stock with four catch fleets.

    wide_stocks.py BUILD_FOLDER REFERENCE_FOLDER

Times are CPU seconds on one core. shoal is timed as a whole process, so a replicate bears its share of the main fit.
"""

import statistics
import sys
from pathlib import Path

from compare import run_shoal

REPLICATES = 500
TURNS = 3
# What each assessment's R script does beside its model.cfg.
STOCKS: dict[str, list[str]] = {
    "sam-processes/mackerel-2019": ["--set", "shared.logitRecapturePhi=all"],
    "sam-processes/ns-cod-2021": [],
    "sam-processes/nss-herring-2024": ["--set", "fixed.logSdLogN_1=-5"],
    "sam-processes/wbss-2026": ["--set", "fixed.rec_pars=[17.7825, 12.65671]"],
    "sam-fleets/wbss-fleets": [],
}


def time_fit(shoal: Path, study: list[str]) -> float:
    return statistics.median(run_shoal(shoal, ["fit", *study])[0] for _ in range(TURNS))


def time_replicate(shoal: Path, study: list[str]) -> tuple[float, dict[str, float]]:
    cpu, _, summary = run_shoal(shoal, ["selftest", *study, "--replicates", str(REPLICATES)])
    return cpu / REPLICATES, summary


def main() -> None:
    build, reference = Path(sys.argv[1]).resolve(), Path(sys.argv[2])
    shoal = build / "shoal"
    for name, settings in STOCKS.items():
        study = [str(reference / name), *settings, "--threads", "1"]
        one, default = time_fit(shoal, [*study, "--set", "fit.starts=1"]), time_fit(shoal, study)
        replicate, summary = time_replicate(shoal, study)
        print(f"{Path(name).name:17} fit {one:5.2f} s, or {default:5.2f} s by default  "
              f"replicate {1e3 * replicate:5.1f} ms  {summary['replicates_converged']} of {REPLICATES} converged")


if __name__ == "__main__":
    main()
