"""However a run is cut up, its tables are those of one uninterrupted run."""

import contextlib
import json
import os
import random
import resource
import shutil
import signal
import sqlite3
import subprocess
import time
import unittest
from pathlib import Path

from harness import SHOAL, InFolder, wait_for

NO_LOCKS = Path(__file__).with_name("no_locks.c")
SELFTEST = ("selftest", "cod/sam.toml", "--quiet")
RUNS = {"selftest": (*SELFTEST, "--replicates=100"),
        "grid": ("compare", "cod/scenarios.toml"),
        "mse": ("mse", "cod/mse.toml", "--replicates=10", "--set=mse.years=5")}


class DurableRuns(InFolder):
    def stored(self, folder: str) -> int:
        with contextlib.closing(sqlite3.connect(self.folder / folder / "checkpoint.sqlite")) as database:
            return int(database.execute("SELECT count(*) FROM results").fetchone()[0])

    def start_and_await_progress(self, *arguments: str) -> "subprocess.Popen[str]":
        (self.folder / "progress").unlink(missing_ok=True)
        process = self.start(SHOAL, *arguments, "--progress=progress", "--threads=1")
        wait_for(lambda: (self.folder / "progress").exists() or process.poll() is not None)
        return process

    def test_twenty_kills_change_nothing(self) -> None:
        moments = random.Random(1)
        run = (*SELFTEST, f"--replicates={self.replicates_lasting(8, '--threads=1')}")
        self.shoal(*run, "--out=whole")
        counts = []
        for _ in range(20):
            process = self.start_and_await_progress(*run, "--out=cut", "--resume")
            time.sleep(moments.uniform(0, 0.6))
            process.kill()
            process.wait()
            counts.append(self.stored("cut"))
        self.assertEqual(counts, sorted(counts))
        self.assertGreater(len(set(counts)), 3)
        self.shoal(*run, "--out=cut", "--resume")
        self.assert_same_tables("cut", "whole")

    def test_a_killed_closed_loop_goes_on(self) -> None:
        run = ("mse", "cod/mse.toml", "--replicates=800", "--set=mse.years=5")
        self.shoal(*run, "--out=whole")
        process = self.start_and_await_progress(*run, "--out=cut")
        wait_for(lambda: json.loads((self.folder / "progress").read_text())["done"] > 256 or process.poll() is not None)
        process.kill()
        process.wait()
        self.assertGreater(self.stored("cut"), 0)
        self.shoal(*run, "--out=cut", "--resume")
        self.assert_same_tables("cut", "whole")

    def test_seven_shards_merge_to_the_whole(self) -> None:
        for name, run in RUNS.items():
            with self.subTest(name):
                self.shoal(*run, f"--out={name}-whole")
                for shard in (7, 1, 2, 4, 6):
                    self.shoal(*run, f"--out={name}", f"--shard={shard}/7")
                self.assertIn("unfinished: 3, 5.", self.shoal("merge", name, status=2))
                for shard in (3, 5):
                    self.shoal(*run, f"--out={name}-elsewhere", f"--shard={shard}/7")
                self.shoal("merge", f"../{name}", f"../{name}-elsewhere", cwd=self.folder / "cod")
                self.assert_same_tables(name, f"{name}-whole")

    def test_shards_of_different_runs_are_refused(self) -> None:
        self.shoal(*SELFTEST, "--out=r", "--shard=1/2")
        for change, reason in (("--seed=2", "seed"), ("--replicates=50", "number of replicates")):
            self.shoal(*SELFTEST, "--out=r", "--shard=2/2", "--force", change)
            self.assertIn(f"{reason} differs", self.shoal("merge", "r", status=2))
        for shard in ("0/2", "3/2", "1", "a/b"):
            self.shoal(*SELFTEST, "--out=r", f"--shard={shard}", status=2)

    def test_a_damaged_shard_is_named_and_made_again_alone(self) -> None:
        run = (*SELFTEST, "--replicates=60", "--out=r")
        for shard in (1, 2, 3):
            self.shoal(*run, f"--shard={shard}/3")
        with open(self.folder / "r" / "shard-2-of-3.sqlite", "r+b") as file:
            file.seek(3 * 32768)
            file.write(bytes(4096))
        self.assertRegex(self.shoal("merge", "r", status=2), "damaged: 2\\..*--shard 2/3 --force")
        self.shoal(*run, "--shard=2/3", "--force")
        self.shoal("merge", "r")
        self.assertEqual(len(self.rows("r", "replicates.csv")), 60)

    def test_a_merge_leaves_a_half_written_shard_as_it_is(self) -> None:
        """A copy has no lock, as a running shard has none when seen from another machine with local locks."""
        for shard in (1, 2):
            self.shoal(*SELFTEST, "--replicates=200", "--out=r", f"--shard={shard}/2")
        with contextlib.closing(sqlite3.connect(self.folder / "r" / "shard-2-of-2.sqlite")) as database:
            database.execute("PRAGMA cache_size = 1")
            database.execute("UPDATE results SET row = zeroblob(9000)")
            shutil.copytree(self.folder / "r", self.folder / "seen")
        before = {path: path.read_bytes() for path in (self.folder / "seen").iterdir()}
        self.assertIn(self.folder / "seen" / "shard-2-of-2.sqlite-journal", before)
        self.assertIn("unfinished: 2.", self.shoal("merge", "seen", status=2))
        self.assertEqual({path: path.read_bytes() for path in (self.folder / "seen").iterdir()}, before)

    def test_a_file_system_without_locks_is_named(self) -> None:
        self.need("cc")
        for error in ("ENOLCK", "ENOSYS"):  # As NFS and Lustre answer.
            self.run_program("cc", "-shared", "-fPIC", f"-DREFUSAL={error}", str(NO_LOCKS), "-o", "no_locks.so")
            without = {**os.environ, "LD_PRELOAD": str(self.folder / "no_locks.so"),
                       "ASAN_OPTIONS": "verify_asan_link_order=0"}
            for again in ((), ("--force",)):
                self.assertIn("has no locks", self.shoal(*SELFTEST, "--out=r", *again, status=2, env=without))

    def test_more_replicates_extend_a_run(self) -> None:
        for name in ("selftest", "mse"):
            longer = [word if not word.startswith("--replicates") else word + "0" for word in RUNS[name]]
            self.shoal(*longer, f"--out={name}-whole")
            self.shoal(*RUNS[name], f"--out={name}")
            self.assertIn("--force", self.shoal(*longer, f"--out={name}", status=2))
            self.shoal(*longer, f"--out={name}", "--resume")
            self.assert_same_tables(name, f"{name}-whole")

    def test_resume_refuses_changes(self) -> None:
        run = (*SELFTEST, "--out=r", "--resume")
        self.shoal(*run)
        for change, name in (("--seed=2", "seed"), ("--simulate=all", "simulate"), ("--set=sam.fbar=[3,5]", "fbar")):
            self.assertIn(f"{name} differs", self.shoal(*run, change, status=2))
        with open(self.folder / "cod" / "catch.csv", "a") as catch:
            catch.write("\n")
        self.assertIn("catch.csv", self.shoal(*run, status=2))
        self.shoal("fit", "cod/sam.toml", "--out=fit")
        self.assertIn("holds results", self.shoal(*SELFTEST, "--out=fit", "--resume", status=2))

    def test_interrupt_stops_cleanly(self) -> None:
        run = (*SELFTEST, "--replicates=1000000", "--out=r")
        process = self.start_and_await_progress(*run)
        self.assertIn("another shoal", self.shoal(*run, "--force", status=2))
        wait_for(lambda: json.loads((self.folder / "progress").read_text())["done"])
        process.send_signal(signal.SIGINT)
        self.assertIn("--resume", process.communicate()[1])
        self.assertEqual(process.returncode, -signal.SIGINT)
        self.assertGreaterEqual(self.stored("r"), json.loads((self.folder / "progress").read_text())["done"])

    def test_a_full_disk_loses_nothing(self) -> None:
        self.shoal(*RUNS["selftest"], "--out=r")
        room = (self.folder / "r" / "checkpoint.sqlite").stat().st_size + 20_000
        longer = (*SELFTEST, "--replicates=400", "--resume")
        self.assertIn("disk may be full", self.shoal(
            *longer, "--out=r", status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))))
        self.assertGreaterEqual(self.stored("r"), 100)
        self.assertEqual(json.loads((self.folder / "r" / "summary.json").read_text())["replicates"], 100)
        self.shoal(*longer, "--out=r")
        self.shoal(*longer, "--out=whole")
        self.assert_same_tables("r", "whole")

    def test_a_replicate_is_replayed_with_its_data(self) -> None:
        for name, table in (("selftest", "replicates.csv"), ("mse", "mse_replicates.csv")):
            self.shoal(*RUNS[name], f"--out={name}")
            self.shoal(*RUNS[name], "--replicate=7", f"--out={name}-7")
            whole, one = self.rows(name, table), self.rows(f"{name}-7", table)
            self.assertEqual(one, [row for row in whole if row["replicate"] == "7"])
            self.assertIn("summer survey", (self.folder / f"{name}-7" / "simulated.csv").read_text())


if __name__ == "__main__":
    unittest.main()
