"""Runs the archives in dist/ as their users would: unpacked, from a path with spaces and accents.

`scripts/release check` runs this. The Windows archive runs under Wine, and the ARM64 one under QEMU.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

DIST = Path(__file__).resolve().parents[2] / "dist"
SAM_CASES = Path(os.environ["SHOAL_REFERENCE_DIR"]) / "sam"
SELFTEST = ("selftest", "data/cod-4x5y/sam.toml")


class Archive(unittest.TestCase):
    target = ""
    emulator: tuple[str, ...] = ()

    def setUp(self) -> None:
        archives = list(DIST.glob(f"shoal-*-{self.target}.*"))
        self.assertEqual(len(archives), 1, f"run scripts/release {self.target}")
        folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="morue de l'Île ")))
        shutil.unpack_archive(archives[0], folder)
        self.top = next(folder.iterdir())
        self.program = next(path for path in (self.top / "bin").iterdir() if path.stem == "shoal")

    def start(self, *arguments: str) -> "subprocess.Popen[str]":
        settings = {**os.environ, "LC_ALL": "C.UTF-8", "WINEDEBUG": "fixme-all"}
        process = self.enterContext(subprocess.Popen(
            (*self.emulator, self.program, *arguments), cwd=self.top, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT, encoding="utf-8", env=settings))
        self.addCleanup(process.kill)
        return process

    def shoal(self, *arguments: str, status: int = 0) -> str:
        process = self.start(*arguments)
        output = process.communicate(timeout=900)[0]
        self.assertEqual(process.returncode, status, output)
        return output

    def tables(self, folder: str) -> dict[str, bytes]:
        return {path.name: path.read_bytes() for path in (self.top / folder).glob("*.csv")}


class RunningArchive:
    """What every archive that can be run here must do."""

    def test_sam_reference_cases(self) -> None:
        cases = sorted(SAM_CASES.glob("*/expected.json"))
        self.assertGreater(len(cases), 25)
        for case in cases:
            with self.subTest(case.parent.name):
                expected = json.loads(case.read_text())
                name = f"cas étudié {case.parent.name}"
                for source in (SAM_CASES / expected.get("inputs", case.parent.name), case.parent):
                    shutil.copytree(source, self.top / name, dirs_exist_ok=True, copy_function=shutil.copyfile,
                                    ignore=shutil.ignore_patterns("*.json"))
                self.shoal("fit", name, f"--out={name} 鱈", "--no-report")
                summary = json.loads((self.top / f"{name} 鱈" / "summary.json").read_text())
                self.assertAlmostEqual(summary["nll"], expected["nll"], delta=1e-5)

    def test_a_self_test_and_its_report(self) -> None:
        self.assertIn("résultats", self.shoal(*SELFTEST, "--replicates=16", "--out=résultats"))
        self.shoal(*SELFTEST, "--replicates=16", "--out=résultats", "--force", "--language=fr")
        self.assertIn('lang="fr"', (self.top / "résultats" / "report.html").read_text())
        self.assertTrue((self.top / "manual" / "index.html").exists())


class LinuxArchive(RunningArchive):
    def test_needs_only_glibc_2_28(self) -> None:
        for program in (self.top / "bin").iterdir():
            found = subprocess.run(["readelf", "--dynamic", "--version-info", program], capture_output=True, text=True,
                                   check=True).stdout
            self.assertLessEqual(max(int(minor) for minor in re.findall(r"GLIBC_2\.(\d+)", found)), 28)
            for library in re.findall(r"Shared library: \[(.*)\]", found):
                self.assertRegex(library, r"^(ld-linux.*|lib(c|m|dl|rt|pthread|resolv)\.so\.\d)$")


class LinuxX86(LinuxArchive, Archive):
    target = "linux-x86_64"

    def test_has_cuda(self) -> None:
        self.assertNotIn("built without CUDA", self.shoal("doctor"))


class LinuxArm(LinuxArchive, Archive):
    target = "linux-arm64"
    emulator = ("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu")

    def test_has_neon_lanes(self) -> None:
        self.assertRegex(self.shoal("doctor"), "cpu: .*neon")


class Windows(RunningArchive, Archive):
    target = "windows-x86_64"
    emulator = ("wine",)

    def test_a_stopped_run_resumes_to_the_same_bytes(self) -> None:
        run = (*SELFTEST, "--replicates=6000", "--threads=1", "--no-report")
        self.shoal(*run, "--out=entier")
        # Wine passes SIGINT on as Ctrl-C.
        for stop in (signal.SIGKILL, signal.SIGINT):
            progress = self.top / f"progress-{stop}"
            process = self.start(*run, f"--out=coupé-{stop}", f"--progress={progress.name}")
            while process.poll() is None and not (progress.exists() and json.loads(progress.read_text())["done"] > 999):
                time.sleep(0.05)
            process.send_signal(stop)
            self.assertEqual("Stopped." in process.communicate()[0], stop == signal.SIGINT)
            self.assertEqual(self.tables(f"coupé-{stop}"), {})
            self.shoal(*run, f"--out=coupé-{stop}", "--resume")
            self.assertIn("replicates.csv", self.tables(f"coupé-{stop}"))
            self.assertEqual(self.tables(f"coupé-{stop}"), self.tables("entier"))

    def test_finds_the_processors_avx(self) -> None:
        self.assertEqual("cpu: avx" in self.shoal("doctor"), "avx2" in Path("/proc/cpuinfo").read_text())

    def test_a_path_may_start_with_a_slash(self) -> None:
        self.shoal("check", str(self.top / "data" / "cod-4x5y" / "sam.toml"))

    def test_says_what_needs_linux(self) -> None:
        self.assertIn("WSL2", self.shoal("doctor"))
        self.assertIn("only on Linux", self.shoal("serve", status=2))
        self.assertIn("only on Linux", self.shoal("submit", "--resume", "jobs", status=2))


class Mac(Archive):
    target = "macos-arm64"

    def test_is_linked_for_apple_silicon(self) -> None:
        self.assertEqual(self.program.read_bytes()[:8].hex(), "cffaedfe0c000001")


if __name__ == "__main__":
    unittest.main()
