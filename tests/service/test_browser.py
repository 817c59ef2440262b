"""The web page in a browser."""

import unittest

from browser import WithBrowser
from harness import WithServer, cod_files, wait_for

QUEUE = "document.querySelector('iframe').contentDocument"


class Browser(WithServer, WithBrowser):
    def test_submit_watch_and_open_the_report(self) -> None:
        replicates = self.replicates_lasting(5)  # The page must refresh twice while the job runs.
        self.serve()
        self.open_browser(f"http://127.0.0.1:{self.port}/")
        wait_for(lambda: self.evaluate(f"{QUEUE}.body.innerText.includes('None yet')"))
        chooser = self.call("Runtime.evaluate", expression="document.forms[0].file")["result"]["objectId"]
        self.call("DOM.setFileInputFiles", objectId=chooser,
                  files=[f"{self.folder}/cod/{name}" for name in cod_files()])
        self.evaluate(f"""const form = document.forms[0].elements;
                          form.command.value = 'selftest';
                          form.replicates.value = {replicates};
                          form.name.value = '<b>cod</b>';
                          form.language.value = 'fr';
                          form.settings.value = 'title=<i>cod</i>\\n\\n  sam.fbar=[4, 6]\\n';
                          form.submit.click()""")
        first = wait_for(lambda: self.evaluate(f"{QUEUE}.querySelector('progress').value"))
        self.keep_picture("running")
        wait_for(lambda: self.evaluate(f"{QUEUE}.querySelector('progress').value > {first}"), 20)
        text = wait_for(lambda: self.evaluate(f"{QUEUE}.querySelector('.done').parentNode.innerText"))
        self.assertIn("<b>cod</b>", text)
        self.assertRegex(text, r"20\d\d-\d\d-\d\d \d\d:\d\d UTC")
        self.keep_picture("done")
        self.evaluate(f"{QUEUE}.querySelector('a').click()")
        wait_for(lambda: self.evaluate("document.querySelectorAll('svg').length > 3"))
        in_french = f"{replicates:,}".replace(",", r"\s")
        self.assertRegex(self.evaluate("document.body.innerText"), f"Répétitions qui ont convergé.* sur {in_french}")
        self.assertIn("<i>cod</i>", self.evaluate("document.title"))
        wait_for(lambda: self.evaluate("document.querySelector('figure button').textContent"), 10)
        self.keep_picture("report")


if __name__ == "__main__":
    unittest.main()
