"""Runs every point that ICES published for North Sea cod's rule A, and compares the results.

    wknsmse_grid.py SHOAL REFERENCE_FOLDER OUT_FOLDER

That is 88 points of 1,000 replicates with 20 refits each. A run that was stopped goes on where it was.
"""

import csv
import json
import resource
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

STUDY = Path(__file__).resolve().parents[2] / "tests/mse/wknsmse-cod.toml"
RISK_LIMIT = 0.05

Row = dict[str, str]


def read_rows(path: Path) -> list[Row]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_study(cod: Path, folder: Path, published: list[Row]) -> Path:
    """The shipped study, cut after its first procedure, which gets the grid."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in cod.iterdir():
        shutil.copyfile(file, folder / file.name)
    heading = "[[mse.procedure]]"
    points = ",\n".join(f"{{ ftarget = {row['Ftrgt']}, btrigger = {row['Btrigger']} }}" for row in published)
    study = folder / "grid.toml"
    study.write_text(heading.join(STUDY.read_text().split(heading)[:2]) + f"grid = [{points}]\n")
    return study


def compare(results: Path, published: list[Row]) -> None:
    found = {(row["procedure"], row["metric"]): float(row["value"])
             for row in read_rows(results / "performance_by_period.csv")
             if row["period"] == "long" and row["value"] != "NA"}
    names = [row["point"] for row in read_rows(results / "search.csv")]
    for metric, column in (("medianCatch", "catch_median_long"), ("medianStock", "ssb_median_long"),
                           ("medianF", "fbar_median_long"), ("risk3", "risk3_long")):
        pairs = [(found[name, metric], float(row[column])) for name, row in zip(names, published, strict=True)]
        gaps = [ours - theirs if metric == "risk3" else ours / theirs - 1 for ours, theirs in pairs]
        print(f"{metric} against ICES: median {statistics.median(gaps):+.3f}, {min(gaps):+.3f} to {max(gaps):+.3f}")
    theirs = max((row for row in published if float(row["risk3_long"]) <= RISK_LIMIT),
                 key=lambda row: float(row["catch_median_long"]))
    ours = json.loads((results / "summary.json").read_text())["search"]["A"]
    print(f"ICES's best: {theirs['Ftrgt']} and {theirs['Btrigger']}, with a catch of {theirs['catch_median_long']}")
    print(f"shoal's best: {ours['best']}, with a catch of {ours['objective']:.0f} "
          f"({ours['objective'] / float(theirs['catch_median_long']) - 1:+.1%})")
    same = next(row for row in published if float(row["Ftrgt"]) == ours["best"]["ftarget"]
                and float(row["Btrigger"]) == ours["best"]["btrigger"])
    print(f"ICES found a catch of {same['catch_median_long']} and a risk of {same['risk3_long']} for that rule")


def main() -> None:
    shoal, reference, out = (Path(argument).resolve() for argument in sys.argv[1:])
    cod = reference / "wknsmse/cod"
    published = [row for row in read_rows(cod / "published_stats.csv")
                 if (row["OM"], row["HCR"], row["TACconstr"], row["BB"]) == ("cod4", "A", "FALSE", "FALSE")]
    study = write_study(cod, out / "study", published)
    started = time.monotonic()
    subprocess.run([shoal, "mse", study, "--out", out / "results", "--resume"], check=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"\n{len(published)} points in {time.monotonic() - started:.0f} s, "
          f"{usage.ru_utime + usage.ru_stime:.0f} CPU s and {usage.ru_maxrss / 1024:.0f} MB")
    compare(out / "results", published)


if __name__ == "__main__":
    main()
