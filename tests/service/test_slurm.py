"""`shoal submit` on a real one-node Slurm of this test's own, which listens only on loopback."""

import json
import os
import pwd
import re
import shutil
import socket
import subprocess
import sys
import unittest
from pathlib import Path

from harness import InFolder, wait_for

STOCK = "it's a \"stock\" $HOME; `id`"
OUT = "100%a 'done' \"now\""
SELFTEST = ("selftest", "cod/sam.toml", "--replicates=10")
MSE = ("mse", f"{STOCK}/mse.toml", "--replicates=24", "--set=mse.years=6", "--set=title=it's \"$a\"")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class Slurm(InFolder):
    def start_slurm(self, settings: str = "") -> None:
        self.need("munged", "slurmctld", "slurmd", "sbatch")
        home = self.folder / "slurm"
        home.mkdir()
        (home / "key").write_bytes(os.urandom(128))
        (home / "key").chmod(0o600)
        (home / "slurm.conf").write_text(f"""
            ClusterName=test
            SlurmctldHost=localhost(127.0.0.1)
            SlurmctldPort={free_port()}
            SlurmdPort={free_port()}
            CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
            SlurmUser={pwd.getpwuid(os.geteuid()).pw_name}
            SlurmdUser={pwd.getpwuid(os.geteuid()).pw_name}
            AuthInfo=socket={home}/munge
            StateSaveLocation={home}
            SlurmdSpoolDir={home}
            SlurmctldPidFile={home}/slurmctld.pid
            SlurmdPidFile={home}/slurmd.pid
            ProctrackType=proctrack/pgid
            MpiDefault=none
            SelectType=select/cons_tres
            SelectTypeParameters=CR_CPU
            SchedulerParameters=batch_sched_delay=0,sched_interval=1
            SlurmdParameters=config_overrides
            NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
            PartitionName=main Nodes=localhost Default=YES
            PartitionName=closed Nodes=localhost State=DOWN
            {settings}
            """)
        os.environ["SLURM_CONF"] = str(home / "slurm.conf")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": self.enterContext(open(home / "log", "w"))}
        self.start("munged", "--foreground", "--force", f"--socket={home}/munge", f"--key-file={home}/key",
                   f"--pid-file={home}/munged.pid", f"--seed-file={home}/seed", **quiet)
        wait_for((home / "munge").exists)
        for daemon in (("slurmctld", "-D"), ("slurmd", "-D", "-N", "localhost")):
            process = self.start(*daemon, **quiet)
            self.addCleanup(process.wait, 30)
            self.addCleanup(process.terminate)
        wait_for(lambda: "idle\n" in subprocess.run(["sinfo", "-ho", "%T"], capture_output=True, text=True).stdout, 60)

    def await_empty_queue(self) -> None:
        wait_for(lambda: not self.run_program("squeue", "--noheader"))

    def test_a_closed_loop_with_a_cancelled_task(self) -> None:
        self.start_slurm()
        shutil.copytree(self.folder / "cod", self.folder / STOCK)
        submit = ("submit", "--shards=3", "--time=10", "--partition=closed", "--", *MSE, "--out", OUT)
        array = self.shoal(*submit).split()[1]
        self.assertIn("has a run already", self.shoal(*submit, status=2))
        self.assertNotIn("runs shards", self.shoal("submit", "--resume", OUT))
        self.run_program("scancel", f"{array}_2")
        self.run_program("scontrol", "update", "PartitionName=closed", "State=UP")
        self.await_empty_queue()
        self.assertIn("unfinished: 2.", (self.folder / OUT / "slurm" / "merge.log").read_text())

        self.assertIn("runs shards 2.", self.shoal("submit", "--resume", OUT, "--partition=main"))
        self.await_empty_queue()
        self.shoal(*MSE, "--out=whole")
        self.assert_same_tables(OUT, "whole")

    def test_a_queued_shard_is_not_touched_and_a_damaged_one_is_redone_alone(self) -> None:
        self.start_slurm()
        self.shoal("submit", "--shards=3", "--partition=closed", "--", *SELFTEST, "--out=r")
        # As a running shard looks from another machine: half written, with a journal and no lock.
        running = {self.folder / "r" / f"shard-2-of-3.sqlite{end}": b"in the middle" * 99 for end in ("", "-journal")}
        for path, content in running.items():
            path.write_bytes(content)
        only_running = {**os.environ, "SQUEUE_STATES": "R"}
        self.assertNotIn("runs shards", self.shoal("submit", "--resume", "r", env=only_running))
        self.assertIn("queued or running", self.shoal("submit", "--resume", "r", "--redo=2", status=2))
        self.assertEqual({path: path.read_bytes() for path in running}, running)

        self.run_program("scontrol", "update", "PartitionName=closed", "State=UP")
        self.await_empty_queue()
        self.assertIn("damaged: 2.", (self.folder / "r" / "slurm" / "merge.log").read_text())
        self.assertIn("--redo 2", self.shoal("submit", "--resume", "r", status=2))
        self.assertIn("runs shards 2.", self.shoal("submit", "--resume", "r", "--redo", "2"))
        self.await_empty_queue()
        self.shoal(*SELFTEST, "--out=whole")
        self.assert_same_tables("r", "whole")

    def test_more_shards_than_an_array_holds_run_one_at_a_time(self) -> None:
        self.start_slurm("MaxArraySize=3")
        sent = self.shoal("submit", "--shards=5", "--at-once=1", "--partition=closed", "--", *SELFTEST, "--out=r")
        self.assertEqual(re.findall(r"runs shards (.*)\.", sent), ["1-2", "3-4", "5"])
        self.assertIn("ArrayTaskThrottle=1", self.run_program("scontrol", "show", "job", sent.split()[1]))
        self.assertNotIn("runs shards", self.shoal("submit", "--resume", "r"))
        self.run_program("scontrol", "update", "PartitionName=closed", "State=UP")
        self.await_empty_queue()
        self.shoal(*SELFTEST, "--out=whole")
        self.assert_same_tables("r", "whole")

    def test_a_whole_node_gets_a_thread_for_each_core(self) -> None:
        self.start_slurm()
        self.shoal("submit", "--shards=2", "--sbatch=--exclusive", "--", *SELFTEST, "--out=r")
        self.await_empty_queue()
        self.assertIn("x 2 threads", json.loads((self.folder / "r" / "summary.json").read_text())["hardware"])

    def test_the_merge_asks_for_no_gpu(self) -> None:
        """This Slurm has none, so it refuses any job that asks for one."""
        self.start_slurm()
        self.shoal("submit", "--shards=2", "--dry-run", "--", *SELFTEST, "--out=r")
        for shard in (1, 2):
            self.shoal(*SELFTEST, "--out=r", f"--shard={shard}/2")
        asking = ("--gpus=1", "--sbatch=--gpus-per-node", "--sbatch=1", "--sbatch=-G1", "--sbatch=--mem-per-gpu=1G")
        self.shoal("submit", "--resume", "r", *asking, env={**os.environ, "SBATCH_GRES": "gpu:1"})
        self.await_empty_queue()
        self.assertEqual(len(self.rows("r", "replicates.csv")), 10)
        self.assertIn("sbatch failed", self.shoal("submit", "--resume", "r", "--redo=1", status=1))

    def test_a_dry_run_shows_the_options(self) -> None:
        lines = self.shoal("submit", "--shards=20", "--gpus=a100:1", "--account=fish", "--dry-run",
                           "--sbatch=--qos=long", "--", "selftest", "cod/sam.toml", "--out=r")
        for option in ("--array=1-20", "--gres=gpu:a100:1", "--dependency=afterany:JOB"):
            self.assertEqual(lines.count(option), 1, option)
        for option in ("--account=fish", "--qos=long"):
            self.assertEqual(lines.count(option), 2, option)
        self.shoal("submit", "--shards=2", "--", "selftest", "cod/sam.toml", "--set=sam.oops=1", "--out=s", status=2)
        self.assertFalse((self.folder / "s").exists())


def is_named_for_loopback() -> bool:
    names = (line.split() for line in Path("/etc/hosts").read_text().splitlines())
    return any(words and words[0].startswith("127.") and socket.gethostname() in words for words in names)


if __name__ == "__main__":
    os.environ["PATH"] += ":/usr/sbin"
    # Slurm listens on the address of the machine's name. If that is not loopback, run under a name of our own.
    if shutil.which("slurmd") and not is_named_for_loopback():
        os.execvp("unshare", ["unshare", "--uts", *(["--map-root-user"] if os.geteuid() else []), "sh", "-c",
                              'hostname localhost && exec "$@"', "-", sys.executable, *sys.argv])
    unittest.main()
