"""Runs clang-tidy once on each translation unit of a build, on all cores.

clang-tidy 19 cannot parse CUDA 13, so the one .cu file is left to nvcc's warnings. The headers that hold the CUDA back
end are checked through their build for the host.
"""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

GCC_ONLY_FLAGS = ["-fno-ivopts"]
# std::stable_sort in libstdc++ 12 calls a deprecated function. GCC still checks our own calls.
EXTRA_FLAGS = ["--extra-arg=-Wno-deprecated-declarations"]


def distinct_units(build: Path) -> list[dict[str, str]]:
    """The first command for each source, since some are built several times with other flags."""
    units: dict[str, dict[str, str]] = {}
    for unit in json.loads((build / "compile_commands.json").read_text()):
        source = Path(unit["file"])
        if source.suffix == ".cu":
            continue
        for flag in GCC_ONLY_FLAGS:
            unit["command"] = unit["command"].replace(flag, "")
        units.setdefault(source.read_text(), unit)
    return list(units.values())


def is_clean(database: Path, source: str) -> bool:
    run = subprocess.run(
        ["clang-tidy-19", "--quiet", "--config-file=.clang-tidy", *EXTRA_FLAGS, "-p", str(database), source],
        capture_output=True, text=True, check=False)
    if run.returncode != 0:
        print(run.stdout, run.stderr, flush=True)
    return run.returncode == 0


def main() -> int:
    build = Path(sys.argv[1])
    units = distinct_units(build)
    database = build / "tidy"
    database.mkdir(exist_ok=True)
    (database / "compile_commands.json").write_text(json.dumps(units))
    sources = [unit["file"] for unit in units if all(word in unit["file"] for word in sys.argv[2:])]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda source: is_clean(database, source), sources))
    print(f"clang-tidy: {sum(results)} of {len(results)} units are clean")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
