"""Every kind of report in Chromium, in both languages, on screen and in print.

With SHOAL_SCREENSHOTS set to a folder, each is also left there as a PDF.
"""

import base64
import csv
import math
import os
import random
import re
import struct
import unittest
import xml.etree.ElementTree
from pathlib import Path

from browser import WithBrowser
from harness import COD, wait_for

DATA = COD.parent
HOSTILE = "<img src=x onerror=alert(1)> =1+1 & \"more\" " + "W" * 60
ONE_SURVEY = {
    "check": ["check", "cod/sam.toml"],
    "fit": ["fit", "cod/sam.toml"],
    "retro": ["retro", "cod/mse.toml", "--peels=12"],
    "diagnose": ["diagnose", "cod/sam.toml"],
    "selftest": ["selftest", "cod/sam.toml", "--replicates=40", "--coverage", "--simulate=all"],
    "compare": ["compare", "cod/scenarios.toml"],
    "points": ["reference-points", "cod/sam.toml",
               "--set=reference_points.stochastic={blim = 5000, btrigger = 9000, replicates = 20, f_values = 12}"],
    "project": ["project", "cod/vpa.toml"],
    "mse": ["mse", "cod/rules.toml", "--replicates=10", "--set=mse.errors=all"],
    "search": ["mse", "cod/index-rule.toml", "--replicates=20"],
    "surba": ["fit", "cod/surba.toml"],
    "jabba": ["retro", f"{DATA}/shrimp/esquiman.toml", "--peels=1"],
    "jabba-project": ["project", f"{DATA}/shrimp/esquiman.toml"],
    "spict": ["fit", f"{DATA}/shrimp/esquiman-spict.toml"],
    "own": ["reference-points", f"{DATA}/shrimp/delay-difference.toml", "--replicates=50"],
}
MANY_FLEETS = {
    "censored": ["fit", f"{DATA}/cod-3ps-synthetic/m18.toml", "--set=fit.starts=1"],
    "length": ["fit", f"{DATA}/halibut-synthetic/base.toml"],
    **{f"twelve-{command[0]}": [*command, "twelve/study.toml"] for command in (
        ["fit"], ["retro", "--peels=2"], ["diagnose", "--only=residuals,leave-out,hindcast", "--peels=2"],
        ["selftest", "--replicates=8"], ["project"], ["mse", "--replicates=8"])},
}

# Whatever sticks out of the page or its figure, and labels that lie on one another.
FAULTS = """(() => {
  document.querySelectorAll('details').forEach(one => one.open = true);
  const faults = [];
  const page = document.body.getBoundingClientRect();
  for (const part of document.querySelectorAll('table, svg, pre, p, li, h1, h3, summary, nav')) {
    if (part.getBoundingClientRect().right > page.right + 1 || part.scrollWidth > page.width + 1)
      faults.push('too wide: ' + part.textContent.slice(0, 60));
  }
  for (const svg of document.querySelectorAll('svg')) {
    const frame = svg.getBoundingClientRect();
    const labels = [...svg.querySelectorAll('text')].map(text => [text.textContent, text.getBoundingClientRect()]);
    labels.forEach(([words, a], i) => {
      if (words && (a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom))
        faults.push(`${svg.parentNode.id}: '${words}' sticks out`);
      for (const [others, b] of labels.slice(0, i)) {
        if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 0.5 &&
            Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.5)
          faults.push(`${svg.parentNode.id}: '${words}' overlaps '${others}'`);
      }
    });
  }
  return faults.join('\\n') || 'none';
})()"""
# All that shoal says, without the user's own title, note, settings and equations.
OWN_WORDS = """(() => {
  const page = document.body.cloneNode(true);
  page.querySelectorAll('h1, .note, pre, script').forEach(one => one.remove());
  page.querySelectorAll('td, th, text, title, p, li, h2, h3, summary, a').forEach(one => one.append('\\n'));
  return page.textContent;
})()"""
ENGLISH = re.compile(r"\b(the|of|and|is|are|with|for|from|to|in|by|at|not|years?|ages?|mean|sd|SSB|MSY|[BF]msy)\b")
# Those of the shipped studies' scenarios and procedures, and the names of files and settings.
USERS_ENGLISH = re.compile(r"sd by age|no catch, half the M at 5\+|\S+\.(csv|toml|model)|\w+\.\w+ ?=|« [\w -]+ »")


def write_twelve_fleets(folder: Path) -> None:
    """A synthetic stock of 40 years and 10 ages, with a catch and eleven surveys. One has a hostile name."""
    noise = random.Random(12)
    fleets = [f"survey {number}" for number in range(1, 11)] + [HOSTILE]
    numbers = [2e5 * math.exp(-0.5 * age) for age in range(10)]
    folder.mkdir()
    with open(folder / "cells.csv", "w", newline="") as file:
        cells = csv.writer(file)
        cells.writerow(["fleet", "year", "age", "value"])
        for year in range(1981, 2021):
            level = 0.35 + 0.15 * math.sin(year / 5)
            f = [level * min(1, (age + 1) / 4) * noise.lognormvariate(0, 0.08) for age in range(10)]
            for age, (n, fishing) in enumerate(zip(numbers, f)):
                caught = n * fishing / (fishing + 0.2) * -math.expm1(-fishing - 0.2)
                cells.writerow(["catch", year, age + 1, caught * noise.lognormvariate(0, 0.15)])
                cells.writerows([fleet, year, age + 1, 1e-3 * n * noise.lognormvariate(0, 0.3)] for fleet in fleets)
            left = [n * math.exp(-fishing - 0.2 + noise.gauss(0, 0.08)) for n, fishing in zip(numbers, f)]
            numbers = [2e5 * noise.lognormvariate(0, 0.5), *left[:-2], left[-2] + left[-1]]
    weights = [round(0.3 * age ** 1.3, 3) for age in range(1, 11)]
    (folder / "study.toml").write_text(f"""model = "sam"
title = '{HOSTILE}'
units = {{ numbers = "thousands", biomass = '<b>t</b>' }}
[data]
catch = "cells.csv"
stock_weight = {weights}
catch_weight = {weights}
maturity = {[min(1, age / 4) for age in range(10)]}
natural_mortality = 0.2
[reference_points]
stock_levels = {{ '{HOSTILE}' = 2e5 }}
[mse]
years = 4
procedure = [{{ name = '{HOSTILE}', estimator = "perfect", rule = {{ f = 0.2 }} }}]
[fleets]
""" + "".join(f"'{fleet}' = {{ file = 'cells.csv', timing = 0 }}\n" for fleet in fleets))


class Pages(WithBrowser):
    def setUp(self) -> None:
        super().setUp()
        write_twelve_fleets(self.folder / "twelve")
        self.open_browser("about:blank")

    def show(self, name: str) -> None:
        url = (self.folder / name / "report.html").as_uri()
        self.call("Page.navigate", url=url)
        wait_for(lambda: self.evaluate(f"location.href == '{url}' && document.readyState == 'complete'"))

    def lay_out(self, media: str, width: int) -> None:
        self.call("Emulation.setEmulatedMedia", media=media)
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=800, deviceScaleFactor=1, mobile=False)

    def check_page(self, name: str) -> None:
        self.assertLess((self.folder / name / "report.html").stat().st_size, 3_000_000)
        self.show(name)
        self.assertEqual(self.evaluate("document.querySelectorAll('img, td b, svg b').length"), 0)
        self.assertNotRegex(self.evaluate(OWN_WORDS), r"\b(nan|inf)\b[^.]|\{\d?\}")
        # The second is the width of an A4 page within its margins.
        for media, width in (("screen", 1280), ("print", 688)):
            self.lay_out(media, width)
            self.assertEqual(self.evaluate(FAULTS), "none", media)
        sheet = self.evaluate("document.getElementById('advice')?.offsetHeight ?? 0")
        self.assertLess(sheet, 950, "the advice sheet must fit on a Letter page")
        if folder := os.environ.get("SHOAL_SCREENSHOTS"):
            self.show(name)
            pdf = self.call("Page.printToPDF", printBackground=True, preferCSSPageSize=True)["data"]
            Path(folder, f"{name}.pdf").write_bytes(base64.b64decode(pdf))

    def check_reports(self, commands: dict[str, list[str]]) -> None:
        for name, command in commands.items():
            with self.subTest(name):
                self.shoal(*command, f"--out={name}")
                self.shoal("report", name, "--language=fr", f"--out={name}-fr")
                self.check_page(name)
                self.check_page(f"{name}-fr")
                self.assertEqual(self.evaluate("document.getElementById('untranslated')?.textContent ?? ''"), "")
                lines = USERS_ENGLISH.sub("", self.evaluate(OWN_WORDS).replace("\xa0", " ")).splitlines()
                self.assertEqual({line for line in lines if ENGLISH.search(line)}, set())
                self.assertEqual({line for line in lines if re.fullmatch(r"[-+]?[\d,]*\d\.\d+%?", line)}, set())

    def test_reports_with_one_survey(self) -> None:
        self.check_reports(ONE_SURVEY)

    def test_reports_with_many_fleets(self) -> None:
        self.check_reports(MANY_FLEETS)

    def download(self, item: str, kind: str) -> bytes:
        button = f"[...document.querySelectorAll('#{item} button')].find(one => one.textContent == '{kind.upper()}')"
        self.call("Runtime.evaluate", userGesture=True, expression=f"{button}.click()")
        path = self.folder / "downloads" / f"{item}.{kind}"
        wait_for(lambda: path.exists() and path.stat().st_size, 20)
        content = path.read_bytes()
        path.unlink()
        return content

    def test_downloads(self) -> None:
        self.shoal("fit", "twelve/study.toml", "--out=en")
        self.shoal("report", "en", "--language=fr", "--out=fr")
        self.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(self.folder / "downloads"))
        ssb = [float(row["estimate"]) for row in self.rows("en", "series.csv") if row["quantity"] == "ssb"]
        self.show("en")
        svg = xml.etree.ElementTree.fromstring(self.download("figure-series", "svg"))
        self.assertIn("Spawning stock biomass", list(svg.itertext()))
        png = self.download("figure-series", "png")
        self.assertEqual((png[1:4], *struct.unpack(">II", png[16:24])), (b"PNG", 2880, 3 * int(svg.attrib["height"])))
        self.assertGreater(len(png), 100_000, "a blank picture would be smaller")
        points = csv.DictReader(self.download("figure-series", "csv").decode("utf-8-sig").splitlines())
        drawn = [float(row["y"]) for row in points if "Spawning" in row["Panel"] and row["Series"] == "Estimate"]
        self.assertEqual(drawn, [round(value) for value in ssb])
        self.show("fr")
        table = list(csv.reader(self.download("table-by-year", "csv").decode("utf-8-sig").splitlines(), delimiter=";"))
        self.assertEqual(table[0][:2], ["Année", "BSR (<b>t</b>)"])
        self.assertEqual([float(row[1].replace(",", ".")) for row in table[1:]], ssb)


if __name__ == "__main__":
    unittest.main()
