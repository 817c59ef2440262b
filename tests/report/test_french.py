"""The French catalogues against the source: all that a report can say has its French, and nothing is left over."""

import re
import tomllib
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2] / "src"
LITERAL = r'"(?:[^"\\\n]|\\.)*"'
# Codes that the report's source looks for in tables.
CODES = re.compile(r"[A-Z]\w*_\w*|(B|F|U)(msy|max|crash|recover)|Csq|\w*\d\w*")


def code_of(path: Path) -> str:
    """Without comments and raw strings, and with adjacent literals joined."""
    text = re.sub(r'R"(\w*)\(.*?\)\1"', "raw", path.read_text(), flags=re.S)
    text = re.sub(rf"({LITERAL})|'(?:[^'\\\n]|\\.)'|//.*|^#.*", lambda found: found[1] or "", text, flags=re.M)
    return re.sub(rf"{LITERAL}(\s*{LITERAL})+", lambda run: '"' + "".join(
        part[1:-1] for part in re.findall(LITERAL, run[0])) + '"', text)


def literals_in(code: str) -> list[str]:
    return [found[1:-1].replace('\\"', '"') for found in re.findall(LITERAL, code)]


def catalogue(name: str) -> dict:
    return tomllib.loads((SOURCE / "report" / "french" / f"{name}.toml").read_text())


def report_literals() -> list[str]:
    files = [*(SOURCE / "report" / "sections").iterdir(),
             *(SOURCE / "report" / f"{name}.cpp" for name in ("report", "listing", "figure", "downloads"))]
    other_uses = rf'(verbatim\(|fmt::format\(|is_among\([^"]*(\("\w+"\)[^"]*)*,)\s*{LITERAL}'
    return [words for path in files for words in literals_in(re.sub(other_uses, "", code_of(path)))]


def is_phrase(words: str) -> bool:
    return bool(re.search(r"[a-z]", words) and re.match(r"[A-Z0-9({]", words) and not CODES.fullmatch(words))


def warnings_in_source() -> set[str]:
    """The sentences in each call that records a warning, with {} for what is filled in."""
    call = rf"(?:\bwarn(?:_of_cells)?|(?:warnings_?|cautions)\.(?:push|emplace)_back)\((?:{LITERAL}|[^;\"])*;"
    return {re.sub(r"\{\{|\}\}|\{[^{}]*\}", lambda hole: hole[0][0] if hole[0] in ("{{", "}}") else "{}", words)
            for path in SOURCE.rglob("*.cpp") for found in re.findall(call, code_of(path))
            for words in literals_in(found) if len(words.split()) > 4}


class Catalogues(unittest.TestCase):
    def test_every_phrase_of_the_report_has_its_french(self) -> None:
        wanted = set(filter(is_phrase, report_literals()))
        self.assertGreater(len(wanted), 300)
        self.assertEqual(sorted(wanted - set(catalogue("phrases"))), [])

    def test_no_phrase_is_left_over(self) -> None:
        self.assertEqual(sorted(set(catalogue("phrases")) - set(report_literals())), [])

    def test_every_warning_has_its_french(self) -> None:
        patterns = catalogue("messages")["messages"]
        # These two are put together in ways that the catalogue has whole.
        wanted = {words for words in warnings_in_source() if not words.startswith(("at age{}", "{} {} is far from"))}
        self.assertGreater(len(wanted), 100)
        self.assertEqual(sorted(words for words in wanted if not any(words in english for english in patterns)), [])

    def test_a_translation_has_the_holes_of_its_english(self) -> None:
        stored = catalogue("messages")
        for english, french in (catalogue("phrases") | stored["messages"] | stored["joins"] | stored["names"]).items():
            numbered = {int(hole) for hole in re.findall(r"\{(\d)\}", french)}
            self.assertEqual(numbered or set(range(french.count("{}"))), set(range(english.count("{}"))), english)


if __name__ == "__main__":
    unittest.main()
