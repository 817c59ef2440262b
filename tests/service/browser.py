"""Headless Chromium, driven through its DevTools pipe."""

import base64
import json
import os
from typing import Any

from harness import InFolder


class WithBrowser(InFolder):
    def open_browser(self, url: str) -> None:
        self.need("chromium")
        (their_in, our_out), (our_in, their_out) = os.pipe(), os.pipe()
        self.start("bash", "-c", f'exec chromium "$@" 3<&{their_in} 4>&{their_out} &>/dev/null', "-", "--headless",
                   "--no-sandbox", "--remote-debugging-pipe", "--window-size=1280,800", "--no-proxy-server",
                   "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                   f"--user-data-dir={self.folder}/profile", pass_fds=(their_in, their_out))
        os.close(their_in)
        os.close(their_out)
        self.commands = self.enterContext(open(our_out, "wb", buffering=0))
        self.answers = self.enterContext(open(our_in, "rb"))
        self.unread = b""
        self.session: dict[str, str] = {}
        tab = self.call("Target.createTarget", url=url)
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
            while b"\0" not in self.unread:
                self.unread += self.answers.read1() or b"\0"
            answer, _, self.unread = self.unread.partition(b"\0")
            message = json.loads(answer)
            if "id" in message:
                return message.get("result", {})

    def evaluate(self, script: str) -> Any:
        """None while the page is still loading."""
        return self.call("Runtime.evaluate", expression=script).get("result", {}).get("value")

    def keep_picture(self, name: str) -> None:
        if folder := os.environ.get("SHOAL_SCREENSHOTS"):
            with open(f"{folder}/{name}.png", "wb") as picture:
                picture.write(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
