"""Fails if a page of a built site links to a file or a heading that the site lacks. MkDocs checks only the files."""

import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.links: list[str] = []
        self.anchors = {""}
        self.feed(path.read_text())

    def handle_starttag(self, tag: str, attributes: list[tuple[str, str | None]]) -> None:
        found = {name: value or "" for name, value in attributes}
        self.anchors.add(found.get("id", ""))
        if tag in ("a", "img"):
            self.links.append(found.get("href", found.get("src", "")))


def broken_links(site: Path) -> list[str]:
    pages = {path.resolve(): Page(path) for path in site.rglob("index.html")}
    broken = []
    for path, page in pages.items():
        for link in page.links:
            address = urlsplit(link)
            target = (path.parent / unquote(address.path)).resolve()
            target = target / "index.html" if target.is_dir() else target
            is_there = address.fragment in pages[target].anchors if target in pages else target.exists()
            if not address.scheme and not is_there:
                broken.append(f"{path.parent.relative_to(site.resolve())}: nothing is at {link}")
    return broken if pages else [f"{site} has no pages"]


if __name__ == "__main__":
    sys.exit("\n".join(broken_links(Path(sys.argv[1]))) or None)
