"""Samples real stocks with BSM and CMSY++, and each shipped likelihood with --sample, all with their defaults.

    posteriors.py BUILD_FOLDER REFERENCE_FOLDER

Times are CPU seconds on one core. Those of BSM and CMSY++ are medians of five seeds, against JABBA on Esquiman shrimp.
A run that fails its checks ends this one.
"""

import statistics
import sys
from pathlib import Path

from compare import HERE, TURNS, run_shoal

DATA = HERE.parents[1] / "data"
LIKELIHOODS = ["cod-4x5y/sam", "cod-4x5y/own-sam", "cod-4x5y/vpa", "cod-4x5y/vpa-published", "cod-4x5y/surba",
               "shrimp/own-production", "shrimp/delay-difference", "shrimp/esquiman-spict", "halibut-synthetic/base",
               "cod-3ps-synthetic/sam", "cod-3ps-synthetic/m18"]


def sample(shoal: Path, study: Path, seeds: int, flags: list[str]) -> float:
    runs = [run_shoal(shoal, ["fit", str(study), "--threads", "1", "--seed", str(seed + 1), *flags])
            for seed in range(seeds)]
    seconds = statistics.median(run[0] for run in runs)
    summaries = [run[2] for run in runs]
    print(f"{study.parent.name + '/' + study.stem:28} {seconds:6.2f} s  at worst: "
          f"R-hat {max(one['max_rhat'] for one in summaries):.3f}, "
          f"ESS {min(one['min_ess_bulk'] for one in summaries):.0f}, "
          f"{max(one['divergences'] for one in summaries)} divergences", flush=True)
    return seconds


def main() -> None:
    shoal = Path(sys.argv[1]).resolve() / "shoal"
    shrimp = sample(shoal, DATA / "shrimp/esquiman.toml", TURNS, [])
    slowest = max(sample(shoal, study, TURNS, []) for study in sorted(Path(sys.argv[2]).glob("cmsy/*/*.toml")))
    print(f"The slowest takes {slowest / shrimp:.1f} times as long as the shrimp.")
    for name in LIKELIHOODS:
        sample(shoal, DATA / f"{name}.toml", 1, ["--sample"])


if __name__ == "__main__":
    main()
