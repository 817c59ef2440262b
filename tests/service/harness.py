"""What the tests of whole processes share. CTest gives the executable as SHOAL."""

import csv
import http.client
import json
import os
import shutil
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

SHOAL = os.environ["SHOAL"]
COD = Path(__file__).resolve().parents[2] / "data" / "cod-4x5y"
# Written by that version from the cod studies. Only the files that shoal reads back are kept, and a checkpoint's note
# of its working folder is set to ".".
STORED = Path(__file__).resolve().parent / "stored" / "0.1.0"
STORED_FIT = STORED / "server" / "jobs" / "1" / "results"
Found = TypeVar("Found")


def wait_for(find: Callable[[], Found], seconds: float = 120) -> Found:
    """The first true value that it gives."""
    deadline = time.monotonic() + seconds
    while not (found := find()):
        if time.monotonic() > deadline:
            raise TimeoutError("the awaited state never came")
        time.sleep(0.02)
    return found


def tables_in(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def cod_files(study: str = "sam.toml") -> dict[str, bytes]:
    return {name: (COD / name).read_bytes() for name in (study, "catch.csv", "survey.csv", "weights.csv")}


class InFolder(unittest.TestCase):
    """Runs in a new folder that has a copy of the 4X5Y cod studies as cod/."""

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        shutil.copytree(COD, self.folder / "cod")

    def need(self, *programs: str) -> None:
        for program in programs:
            if not shutil.which(program):
                (self.fail if os.environ.get("SHOAL_STRICT") == "1" else self.skipTest)(f"{program} is not installed")

    def start(self, *command: str, **options: Any) -> "subprocess.Popen[str]":
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.folder, **options}
        process = self.enterContext(subprocess.Popen(command, text=True, **options))
        self.addCleanup(process.kill)
        return process

    def run_program(self, *command: str, status: int = 0, **options: Any) -> str:
        """All that it prints."""
        process = self.start(*command, **options)
        output = "".join(process.communicate(timeout=300))
        self.assertEqual(process.returncode, status, output)
        return output

    def shoal(self, *arguments: str, status: int = 0, **options: Any) -> str:
        return self.run_program(SHOAL, *arguments, status=status, **options)

    def replicates_lasting(self, seconds: float, *flags: str) -> int:
        """Of a self-test of cod on this machine, for a test that must catch one while it runs."""
        trial = 2000
        started = time.monotonic()
        self.shoal("selftest", "cod/sam.toml", f"--replicates={trial}", "--out=timed", "--force", *flags)
        return max(trial, round(trial * seconds / (time.monotonic() - started)))

    def rows(self, folder: str, table: str) -> list[dict[str, str]]:
        return list(csv.DictReader((self.folder / folder / table).read_text().splitlines()))

    def assert_same_tables(self, found: str, expected: str) -> None:
        ours, theirs = tables_in(self.folder / found), tables_in(self.folder / expected)
        self.assertGreater(len(theirs), 1)
        self.assertEqual([name for name in ours | theirs if ours.get(name) != theirs.get(name)], [])


class WithServer(InFolder):
    port = 0

    def serve(self, *flags: str, **options: Any) -> None:
        """A restart takes the same port."""
        self.server = self.start(SHOAL, "serve", "--folder=server", f"--port={self.port}", "--threads=1", *flags,
                                 stderr=None, **options)
        assert self.server.stdout
        self.port = int(self.server.stdout.readline().strip("/\n").rpartition(":")[2])

    def request(self, method: str, path: str, body: bytes | None = None,
                headers: dict[str, str] | None = None) -> tuple[int, bytes]:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def submit(self, files: dict[str, bytes], headers: dict[str, str] | None = None, **fields: Any) -> tuple[int, Any]:
        parts = [(f'name="{name}"', str(value).encode()) for name, value in fields.items()]
        parts += [(f'name="file"; filename="{name}"', content) for name, content in files.items()]
        body = b"".join(b"--cut\r\nContent-Disposition: form-data; %b\r\n\r\n%b\r\n" % (head.encode(), content)
                        for head, content in parts) + b"--cut--\r\n"
        status, answer = self.request("POST", "/v1/jobs", body,
                                      {"Content-Type": "multipart/form-data; boundary=cut", **(headers or {})})
        return status, json.loads(answer)

    def get(self, path: str) -> Any:
        status, answer = self.request("GET", path)
        self.assertEqual(status, 200, answer)
        return json.loads(answer)

    def ended(self, job: int) -> Any:
        wait_for(lambda: self.get(f"/v1/jobs/{job}")["finished"])
        return self.get(f"/v1/jobs/{job}")
