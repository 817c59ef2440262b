"""Runs clang-tidy on each translation unit of a build, on all cores. Further arguments pick units by their paths.

Most of its time goes on library headers, so units are checked together in a few bundles.

clang-tidy 19 cannot parse CUDA 13, so the one .cu file is left to nvcc's warnings. The headers that hold the CUDA back
end are checked through their build for the host.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

BUNDLES = 4
# std::stable_sort in libstdc++ 12 calls a deprecated function. GCC still checks our own calls.
FLAGS = ["-std=c++20", "-Wno-deprecated-declarations"]


@dataclass
class Bundle:
    sources: list[Path] = field(default_factory=list)
    flags: list[tuple[str, ...]] = field(default_factory=list)
    # Its namespaces, and "main". Units that share one might define the same private name.
    scopes: set[str] = field(default_factory=set)
    size: int = 0
    alone: bool = False  # A single file is kept apart for its large library, which others would only wait for.


def units_of(build: Path) -> list[Bundle]:
    """The first command for each source, since some are built several times with other flags."""
    units: dict[str, Bundle] = {}
    for unit in json.loads((build / "compile_commands.json").read_text()):
        source = Path(unit["file"])
        parts = re.findall(r'#include "(/.*\.cpp)"', source.read_text()) or [str(source)]
        text = "".join(Path(part).read_text() for part in parts)
        words = shlex.split(unit["command"])
        flags: list[tuple[str, ...]] = [(word,) for word in words if word.startswith(("-I", "-D"))]
        flags += [pair for pair in zip(words, words[1:]) if pair[0] == "-isystem"]
        scopes = set(re.findall(r"^(?:namespace|int) ([\w:]+)(?: \{|\()", text, re.MULTILINE))
        if "TEST" in text:
            scopes.clear()  # The tests' private names are all different.
        if source.suffix != ".cu" and all(word in unit["file"] for word in sys.argv[2:]):
            units.setdefault(text, Bundle([source], flags, scopes, len(text), len(parts) == 1))
    return list(units.values())


def bundles_of(units: list[Bundle]) -> list[Bundle]:
    bundles = [Bundle() for _ in range(BUNDLES)]
    for unit in sorted((one for one in units if not one.alone), key=lambda one: -one.size):
        if all(bundle.scopes & unit.scopes for bundle in bundles):
            bundles.append(Bundle())
        bundle = min((one for one in bundles if not one.scopes & unit.scopes), key=lambda one: one.size)
        bundle.sources += unit.sources
        bundle.flags += [flag for flag in unit.flags if flag not in bundle.flags]
        bundle.scopes |= unit.scopes
        bundle.size += unit.size
    return [bundle for bundle in bundles if bundle.sources] + [unit for unit in units if unit.alone]


def is_clean(bundle: Bundle, path: Path) -> bool:
    # The server's headers bring in resolv.h, whose macro _res is also a name in Eigen.
    path.write_text("".join(f'#include "{source}"\n#undef _res\n' for source in bundle.sources))
    flags = [word for flag in bundle.flags for word in flag]
    run = subprocess.run(["clang-tidy-19", "--quiet", "--config-file=.clang-tidy", str(path), "--", *FLAGS, *flags],
                         capture_output=True, text=True, check=False)
    if run.returncode != 0:
        print(run.stdout, run.stderr, flush=True)
    return run.returncode == 0


def main() -> int:
    build = Path(sys.argv[1])
    units = units_of(build)
    (build / "tidy").mkdir(exist_ok=True)
    bundles = bundles_of(units)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(is_clean, bundles, (build / "tidy" / f"bundle_{i}.cpp" for i in range(len(bundles)))))
    print(f"clang-tidy: {len(units)} units in {len(results)} bundles, of which {sum(results)} are clean")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
