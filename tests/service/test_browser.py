"""The web page in headless Chromium, driven through its DevTools pipe."""

import base64
import json
import os
import unittest
from typing import Any

from harness import WithServer, cod_files, wait_for

QUEUE = "document.querySelector('iframe').contentDocument"


class Browser(WithServer):
    def open_browser(self) -> None:
        self.need("chromium")
        (their_in, our_out), (our_in, their_out) = os.pipe(), os.pipe()
        self.start("bash", "-c", f'exec chromium "$@" 3<&{their_in} 4>&{their_out} &>/dev/null', "-", "--headless",
                   "--no-sandbox", "--remote-debugging-pipe", "--window-size=1100,800", "--no-proxy-server",
                   "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                   f"--user-data-dir={self.folder}/profile", pass_fds=(their_in, their_out))
        os.close(their_in)
        os.close(their_out)
        self.commands = self.enterContext(open(our_out, "wb", buffering=0))
        self.answers = self.enterContext(open(our_in, "rb"))
        self.session: dict[str, str] = {}
        tab = self.call("Target.createTarget", url=f"http://127.0.0.1:{self.port}/")
        self.session = self.call("Target.attachToTarget", flatten=True, **tab)
        self.addCleanup(self.close_browser)

    def close_browser(self) -> None:
        self.session = {}
        self.call("Browser.close")
        self.answers.read()

    def call(self, method: str, **parameters: Any) -> Any:
        command = {"id": 1, "method": method, "params": parameters, **self.session}
        self.commands.write(json.dumps(command).encode() + b"\0")
        while True:
            message = json.loads(b"".join(iter(lambda: self.answers.read(1) or b"\0", b"\0")))
            if "id" in message:
                return message.get("result", {})

    def evaluate(self, script: str) -> Any:
        """None while the page is still loading."""
        return self.call("Runtime.evaluate", expression=script).get("result", {}).get("value")

    def keep_picture(self, name: str) -> None:
        if folder := os.environ.get("SHOAL_SCREENSHOTS"):
            with open(f"{folder}/{name}.png", "wb") as picture:
                picture.write(base64.b64decode(self.call("Page.captureScreenshot")["data"]))

    def test_submit_watch_and_open_the_report(self) -> None:
        self.serve()
        self.open_browser()
        wait_for(lambda: self.evaluate(f"{QUEUE}.body.innerText.includes('None yet')"))
        chooser = self.call("Runtime.evaluate", expression="document.forms[0].file")["result"]["objectId"]
        self.call("DOM.setFileInputFiles", objectId=chooser,
                  files=[f"{self.folder}/cod/{name}" for name in cod_files()])
        self.evaluate("""const form = document.forms[0].elements;
                         form.command.value = 'selftest';
                         form.replicates.value = 8000;
                         form.name.value = '<b>cod</b>';
                         form.submit.click()""")
        first = wait_for(lambda: self.evaluate(f"{QUEUE}.querySelector('progress').value"))
        self.keep_picture("running")
        wait_for(lambda: self.evaluate(f"{QUEUE}.querySelector('progress').value > {first}"), 20)
        text = wait_for(lambda: self.evaluate(f"{QUEUE}.querySelector('.done').parentNode.innerText"))
        self.assertIn("<b>cod</b>", text)
        self.keep_picture("done")
        self.evaluate(f"{QUEUE}.querySelector('a').click()")
        wait_for(lambda: self.evaluate("document.querySelectorAll('svg').length > 3"))
        self.assertIn("of 8000 replicates converged", self.evaluate("document.body.innerText").replace(",", ""))
        self.keep_picture("report")


if __name__ == "__main__":
    unittest.main()
