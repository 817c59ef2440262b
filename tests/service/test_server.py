"""The job server, on loopback."""

import base64
import http.client
import os
import re
import shutil
import signal
import socket
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import COD, STORED, STORED_FIT, WithServer, cod_files, tables_in, wait_for

TOKEN = "a token for this test alone"
ENDLESS = {"command": "selftest", "replicates": 1_000_000}


class Jobs(WithServer):
    def worker(self) -> int:
        """The process that this test's server has started for a job, once there is one."""
        threads = Path(f"/proc/{self.server.pid}/task")
        return int(wait_for(lambda: "".join(path.read_text() for path in threads.glob("*/children")).split())[0])

    def test_two_hundred_jobs_through_three_kills(self) -> None:
        def client(number: int) -> list[tuple[int, int]]:
            jobs = []
            for index in range(10):
                while True:
                    try:
                        status, job = self.submit(cod_files(), {"Idempotency-Key": f"{number}-{index}"},
                                                  command="selftest", replicates=16, seed=index)
                        break
                    except (OSError, http.client.HTTPException, ValueError):
                        time.sleep(0.1)
                self.assertIn(status, (200, 201), job)
                jobs.append((job["id"], index))
            return jobs

        def count(state: str) -> int:
            return sum(state in ("any", job["state"]) for job in self.get("/v1/jobs"))

        self.serve("--workers=2")
        with ThreadPoolExecutor(20) as pool:
            sent = pool.map(client, range(20))
            for state, enough in (("any", 40), ("any", 120), ("done", 130)):
                wait_for(lambda: time.sleep(0.1) or count(state) >= enough, 400)
                self.server.kill()
                self.server.wait()
                self.serve("--workers=2")
            accepted = [job for jobs in sent for job in jobs]
        self.assertEqual(len(dict(accepted)), 200)
        for seed in range(10):
            self.shoal("selftest", "cod/sam.toml", "--replicates=16", f"--seed={seed}", f"--out={seed}")
        for job, seed in accepted:
            self.assertEqual(self.ended(job)["state"], "done")
            self.assert_same_tables(f"server/jobs/{job}/results", str(seed))
        listed = self.get("/v1/jobs")
        self.assertEqual(sorted(job["id"] for job in listed), sorted(dict(accepted)))
        # Only a job that a kill caught running, at most one for each worker, starts again.
        self.assertLessEqual(sum(job["starts"] for job in listed), 200 + 3 * 2)

    def test_a_job_from_upload_to_deletion(self) -> None:
        self.serve()
        self.assertEqual(self.submit(cod_files(), command="retro", peels=3)[0], 201)
        files = self.ended(1)["files"]
        self.shoal("retro", "cod/sam.toml", "--peels=3", "--out=r")
        self.assertEqual({name: self.request("GET", f"/v1/jobs/1/results/{name}")[1] for name in files
                          if name.endswith(".csv")}, tables_in(self.folder / "r"))
        self.assertIn(b"Mohn", self.request("GET", "/v1/jobs/1/log")[1])
        self.assertIn(b'shoal_jobs{state="done"} 1\n', self.request("GET", "/metrics")[1])
        for path, methods in self.get("/openapi.json")["paths"].items():
            if "get" in methods:
                self.assertEqual(self.request("GET", path.format(id=1, file="report.html"))[0], 200, path)
        for path in ("../input/sam.toml", "%2e%2e/%2e%2e/%2e%2e/queue.sqlite", f"{self.folder}/cod/sam.toml",
                     "figures"):
            self.assertEqual(self.request("GET", f"/v1/jobs/1/results/{path}")[0], 404, path)
        self.assertEqual(self.request("POST", "/v1/jobs/1/cancel")[0], 409)
        self.assertEqual(self.request("DELETE", "/v1/jobs/1")[0], 204)
        self.assertEqual(self.request("GET", "/v1/jobs/1")[0], 404)
        self.assertEqual(list((self.folder / "server" / "jobs").iterdir()), [])

    def test_the_fields_of_the_form(self) -> None:
        self.serve()
        self.submit(cod_files(), command="check", language="fr", settings="title=mine\r\n\r\n sam.fbar=[3, 5]")
        self.submit(cod_files(), command="retro", peels=2, **{"no-report": "true"})
        self.assertEqual([self.ended(job)["state"] for job in (1, 2)], ["done", "done"])
        self.assertIn("L’étude est valide", self.request("GET", "/v1/jobs/1/results/report.html")[1].decode())
        checked = self.get("/v1/jobs/1/results/summary.json")
        self.assertEqual((checked["title"], checked["settings"]["sam"]["fbar"]), ("mine", [3, 5]))
        self.assertEqual(self.get("/v1/jobs/2/results/summary.json")["peels"], 2)
        self.assertNotIn("report.html", self.ended(2)["files"])

    def test_the_commands_of_the_manual(self) -> None:
        self.need("curl")
        self.serve()
        manual = (COD.parents[1] / "docs" / "service.md").read_text()
        manual = manual.replace("\\\n", "").replace("8470", str(self.port))
        for line in re.findall(r"^curl (.*)", manual, re.MULTILINE):
            self.run_program("sh", "-c", f"curl --fail --noproxy '*' {line}", cwd=self.folder / "cod")
            self.ended(1)
        self.assertIn("mare", (self.folder / "cod" / "errors.csv").read_text())

    def test_cancel_frees_the_worker_and_the_queue_has_a_limit(self) -> None:
        self.serve("--max-queue=1")
        self.submit(cod_files(), **ENDLESS)
        self.assertEqual(wait_for(lambda: self.get("/v1/jobs/1")["progress"])["total"], 1_000_000)
        self.assertEqual([self.submit(cod_files(), command="fit")[0] for _ in range(2)], [201, 429])
        self.assertEqual(self.request("DELETE", "/v1/jobs/1")[0], 409)
        self.assertEqual(self.request("POST", "/v1/jobs/1/cancel")[0], 204)
        self.assertEqual([self.ended(job)["state"] for job in (1, 2)], ["cancelled", "done"])

    def test_a_crashed_worker_resumes_and_then_gives_up(self) -> None:
        self.serve()
        self.submit(cod_files(), **ENDLESS)
        for start in (1, 2, 3):
            wait_for(lambda: self.get("/v1/jobs/1")["starts"] == start)
            os.kill(self.worker(), signal.SIGKILL)
        self.assertIn("died 3 times", self.ended(1)["message"])
        replicates = self.replicates_lasting(3)
        self.submit(cod_files(), command="selftest", replicates=replicates)
        wait_for(lambda: (self.get("/v1/jobs/2")["progress"] or {}).get("done"))
        os.kill(self.worker(), signal.SIGKILL)
        self.shoal("selftest", "cod/sam.toml", f"--replicates={replicates}", "--out=r")
        self.assertEqual(self.ended(2)["starts"], 2)
        self.assert_same_tables("server/jobs/2/results", "r")

    def test_a_job_past_its_time_or_memory_fails_alone(self) -> None:
        self.serve("--max-seconds=1", "--memory=100")
        self.submit(cod_files(), **ENDLESS)
        self.assertIn("limit", self.ended(1)["message"])
        halibut = COD.with_name("halibut-synthetic")
        files = {path.name: path.read_bytes() for path in [*halibut.glob("*.csv"), halibut / "base.toml"]}
        status, answer = self.submit(files, command="fit", set="data.ages=100")
        self.assertIn("memory", answer["error"] if status == 422 else self.ended(2)["message"])
        self.assertEqual(self.get("/health"), {"status": "ok"})

    def test_a_stopped_server_gives_its_job_back(self) -> None:
        self.serve()
        self.assertIn("another server", self.shoal("serve", "--folder=server", "--port=0", status=2))
        self.assertIn("cannot listen", self.shoal("serve", "--folder=other", f"--port={self.port}", status=2))
        self.assertIn("other files", self.shoal("serve", "--folder=cod", "--port=0", status=2))
        self.submit(cod_files(), **ENDLESS)
        wait_for(lambda: self.get("/v1/jobs/1")["progress"])
        self.server.terminate()
        self.assertEqual(self.server.wait(), 0)
        self.serve()
        wait_for(lambda: self.get("/v1/jobs/1")["starts"] == 2)

    def test_the_queue_of_an_earlier_release_goes_on(self) -> None:
        shutil.copytree(STORED / "server", self.folder / "server")
        shutil.copytree(COD, self.folder / "server" / "jobs" / "3" / "input")
        self.serve()
        jobs = [self.ended(job) for job in (1, 2, 3)]
        self.assertEqual([job["state"] for job in jobs], ["done", "cancelled", "done"])
        self.assertEqual(jobs[0]["name"], "Morue")
        self.assertEqual(self.request("GET", "/v1/jobs/1/results/parameters.csv"),
                         (200, (STORED_FIT / "parameters.csv").read_bytes()))
        self.assertEqual(self.get("/v1/jobs/3/results/summary.json")["replicates_converged"], 5)


class Guards(WithServer):
    def status_of_raw(self, text: str) -> int:
        with socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.sendall(text.encode())
            return int(connection.recv(100).split()[1])

    def test_other_addresses_and_names_need_a_token(self) -> None:
        # These are refused before anything is bound.
        for flag in ("--host=0.0.0.0", "--allow-host=shoal.example"):
            self.assertIn("needs a token", self.shoal("serve", flag, status=2))
        self.assertIn("too short", self.shoal("serve", "--token-file=absent", status=2))

    def test_the_token(self) -> None:
        (self.folder / "token").write_text(TOKEN + "\n")
        self.serve("--token-file=token", "--allow-host=shoal.example")
        basic = "Basic " + base64.b64encode(f"shoal:{TOKEN}".encode()).decode()
        for given, status in (("", 401), ("Bearer ", 401), (f"Bearer {TOKEN}x", 401), (f"Bearer {TOKEN}", 200),
                              (basic, 200)):
            for path in ("/", "/queue", "/v1/jobs", "/metrics"):
                self.assertEqual(self.request("GET", path, headers={"Authorization": given})[0], status)
        self.assertEqual(self.request("GET", "/health")[0], 200)
        self.assertEqual(self.request("POST", "/v1/jobs")[0], 401)
        proxied = {"Authorization": basic, "Host": "shoal.example", "Origin": "https://shoal.example"}
        self.assertEqual(self.submit(cod_files(), proxied, command="fit")[0], 201)

    def test_foreign_hosts_and_origins(self) -> None:
        self.serve()
        for header, value in (("Host", "other.example"), ("Host", "127.0.0.1.other.example"), ("Origin", "null"),
                              ("Origin", "http://other.example"), ("Origin", f"http://127.0.0.1:{self.port + 1}")):
            self.assertEqual(self.request("POST", "/v1/jobs", headers={header: value})[0], 403, value)
        self.assertEqual(self.request("GET", "/", headers={"Origin": f"http://127.0.0.1:{self.port}"})[0], 200)

    def test_nothing_outside_the_job_is_written_or_read(self) -> None:
        self.serve()
        for name in ("../x.csv", "a/../../x.csv", f"{self.folder}/x.csv", "..", ".hidden", "catch.csv/x", "a" * 300):
            self.assertEqual(self.submit({**cod_files(), name: b"1"}, command="fit")[0], 400, name)
        self.assertEqual(self.submit(cod_files(), command="fit", study="../../../../cod/sam.toml")[0], 400)
        self.assertEqual(self.submit(cod_files(), command="fit", out=str(self.folder))[0], 400)
        study = cod_files()["sam.toml"].decode()
        for path in (f"{self.folder}/cod/catch.csv", "../../../../cod/catch.csv"):
            outside = study.replace('"catch.csv"', f'"{path}"')
            scenario = f'{study}[[scenario]]\nname = "a"\nconfined = false\ndata.catch = "{path}"\n'
            loop = (f'{study}[[mse.procedure]]\nname = "a"\nestimator = "refit"\nrule.f = 0.1\nstudy = "other.toml"\n')
            for text, fields in ((outside, {"command": "fit", "set": "confined=false"}),
                                 (study, {"command": "fit", "set": f'data.catch="{path}"'}),
                                 (study, {"command": "selftest", "estimator": "other.toml"}),
                                 (scenario, {"command": "compare"}), (loop, {"command": "mse"})):
                files = {**cod_files(), "sam.toml": text.encode(), "other.toml": outside.encode()}
                status, answer = self.submit(files, study="sam.toml", **fields)
                self.assertEqual(status, 422, fields)
                self.assertRegex(answer["error"], "outside|confined")
        self.assertEqual(list(self.folder.rglob("x.csv")) + list((self.folder / "server" / "incoming").iterdir()), [])
        self.assertEqual(self.get("/v1/jobs"), [])

    def test_oversized_and_malformed_requests(self) -> None:
        self.serve("--max-upload=1", "--max-replicates=500")
        post = "POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Type: multipart/form-data; boundary=b\r\n"
        for rest, status in (("Content-Length: 2000000\r\n\r\n", 413), (f"Content-Length: {'9' * 30}\r\n\r\n", 413),
                             ("Content-Length: 2000000\r\nExpect: 100-continue\r\n\r\n", 413), ("\r\n", 411),
                             ("Content-Length: -1\r\n\r\n", 400), ("Transfer-Encoding: chunked\r\n\r\n", 411),
                             ("Content-Encoding: gzip\r\n\r\n", 415), ("Content-Length: 4\r\n\r\njunk", 400)):
            self.assertEqual(self.status_of_raw(post + rest), status, rest)
        self.assertEqual(self.status_of_raw("nonsense\r\n\r\n"), 400)
        self.assertEqual(self.request("POST", "/v1/jobs", b"{}", {"Content-Type": "application/json"})[0], 415)
        self.assertEqual(self.request("GET", "/" + "a" * 5000)[0], 414)
        self.assertEqual(self.submit({f"{i}.csv": b"1" for i in range(301)}, command="fit")[0], 413)
        for fields, status in (({}, 400), ({"command": "serve"}, 400), ({"command": "fit", "peels": 3}, 422),
                               ({"command": "selftest", "replicates": 501}, 422), ({"command": "mse"}, 422),
                               ({"command": "project", "set": "projection.replicates=501"}, 422)):
            self.assertEqual(self.submit(cod_files(), **fields)[0], status, fields)
        status, answer = self.submit({**cod_files(), "catch.csv": b"year,1,2\n1983,1,oops\n"}, command="fit")
        self.assertEqual((status, bool(re.search(r"catch.csv:2: .*oops", answer["error"]))), (422, True), answer)
        self.assertEqual(self.get("/v1/jobs"), [])


if __name__ == "__main__":
    unittest.main()
