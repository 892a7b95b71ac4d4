"""Check a built site: its links, its pictures, and that its reference is complete.

python docs/_site/check.py build/docs
"""

import re
import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

sys.path.insert(0, str(Path(__file__).parents[1]))

from _site.fences import fences

ROOT = Path(__file__).parents[2]
FEWEST_PICTURES = 30


class Page(HTMLParser):
    """The anchors, links, loaded files and pictures of one HTML file."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str] = set()
        self.links: list[str] = []
        self.loads: list[str] = []
        self.pictures: dict[str, str] = {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Note what one tag refers to."""
        given = {name: value or "" for name, value in attrs}
        if "id" in given:
            self.anchors.add(given["id"])
        if address := given.get("href") or given.get("src"):
            (self.links if tag == "a" else self.loads).append(address)
            if tag == "img":
                self.pictures[address] = given.get("alt", "")


def read_pages(site: Path) -> dict[Path, Page]:
    """Return the pages of a site by their full paths, without the theme's templates."""
    paths = [path for path in site.rglob("*.html") if path.parent.name != "_static"]
    return {path.resolve(): Page(path) for path in paths}


def broken_links(pages: dict[Path, Page]) -> Iterator[str]:
    """Yield each link within the site that leads nowhere, and each file loaded from outside it."""
    for path, page in pages.items():
        for address in {*page.links, *page.loads}:
            parts = urlsplit(address)
            if parts.scheme or parts.netloc:
                if address in page.loads:
                    yield f"{path} loads {address}, so it does not work offline."
                continue
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            anchors = {"", *pages[target].anchors} if target in pages else {""}
            if not target.is_file() or unquote(parts.fragment) not in anchors:
                yield f"{path} links to {address}, which does not exist."


def undescribed_pictures(pages: dict[Path, Page]) -> Iterator[str]:
    """Yield each picture that has only its file's name as its description, as Sphinx leaves it."""
    for path, page in pages.items():
        for address, description in page.pictures.items():
            if description.endswith(".png"):
                yield f"{path} shows {address}, which needs a description."


def missing_pictures(site: Path, pages: dict[Path, Page], sources: Path = ROOT) -> Iterator[str]:
    """Yield each picture that a page announces, but whose code drew nothing."""
    for path, page in pages.items():
        source = sources / path.relative_to(site.resolve()).with_suffix(".md")
        for fence in fences(source.read_text(encoding="utf-8")) if source.exists() else ():
            if fence.picture and fence.picture not in page.pictures.values():
                yield f"{source} drew no picture of: {fence.picture}"


def missing_names(pages: dict[Path, Page], interface: list[str]) -> Iterator[str]:
    """Yield each public class, function, constant and command that the reference leaves out."""
    reference = [page for path, page in pages.items() if path.parent.name == "reference"]
    anchors = {anchor for page in reference for anchor in page.anchors}
    for line in interface:
        if line.startswith("$ "):
            name = "-".join(line.split()[1:3])
        else:
            name = re.match(r"brianeeg(\.[a-z]+(?=\.))?\.\w+", line)[0]
        if name not in anchors:
            anchors.add(name)
            yield f"The reference lacks {name}."


def main(site: Path) -> int:
    """Print what is wrong with the site, and return 1 if anything is."""
    pages = read_pages(site)
    stored = re.compile(r"(picture|raster\d*|.*_thumb)\.png")
    names = {Path(address).name for page in pages.values() for address in page.pictures}
    drawn = [name for name in names if not stored.fullmatch(name)]
    interface = (ROOT / "tests" / "interface.txt").read_text(encoding="utf-8").splitlines()
    faults = [*broken_links(pages), *missing_names(pages, interface)]
    faults += [*missing_pictures(site, pages), *undescribed_pictures(pages)]
    if len(drawn) < FEWEST_PICTURES:
        faults.append(f"The build drew only {len(drawn)} pictures.")
    print(
        *faults, f"{len(pages)} pages, {len(drawn)} pictures drawn, {len(faults)} faults.", sep="\n"
    )
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
