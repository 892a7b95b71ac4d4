"""The order of the pages in the sidebar. Sphinx warns of a page that is missing here."""

import shutil
from pathlib import Path

from sphinx.application import Sphinx

from _site.reference import SUBPACKAGES

CHAPTERS = {
    "Start here": ["docs/install", "docs/tutorial", "docs/choosing", "docs/gallery/index"],
    "Tasks": [
        "docs/tasks",
        "docs/match",
        "docs/fit",
        "docs/forecast",
        "docs/decode",
        "docs/evoke",
        "docs/simulate",
        "docs/small-world",
    ],
    "Your own network": [
        "docs/scripts",
        "docs/device",
        "docs/learning",
        "docs/scalp-eeg",
        "docs/extending",
    ],
    "Your own data": ["docs/data", "docs/recordings", "docs/heads"],
    "Many runs": ["docs/clusters", "docs/sweeps", "docs/exports", "tasks/README"],
    "Models": ["models/README"],
    "The course": ["examples/lessons/README", "examples/lessons/teaching"],
    "Reference": ["docs/glossary", "docs/api", "docs/cli", "docs/formats", "docs/benchmarks"],
    "Contributing": ["docs/architecture", "docs/checks", "docs/writing"],
}
BELOW = {
    "docs/learning": ["docs/learning-reference"],
    "docs/scalp-eeg": ["docs/scalp-eeg-reference"],
    "models/README": ["models/*/README"],
    "docs/api": [f"docs/reference/{module}" for module in ("brianeeg", *SUBPACKAGES)],
    "docs/cli": ["docs/reference/commands"],
    "examples/lessons/README": ["examples/lessons/[0-9]*", "examples/lessons/solutions/*"],
}


def toctree(pages: list[str], caption: str | None = None) -> str:
    """Return a list of pages that shows in the sidebar alone."""
    options = ":hidden:\n:glob:\n" + (f":caption: {caption}\n" if caption else "")
    return f"\n\n```{{toctree}}\n{options}\n" + "".join(f"/{page}\n" for page in pages) + "```\n"


def add_contents(app: Sphinx, docname: str, source: list[str]) -> None:
    """Append to a page the pages that lie below it."""
    if docname == app.config.root_doc:
        source[0] += "".join(toctree(pages, caption) for caption, pages in CHAPTERS.items())
    elif docname in BELOW:
        source[0] += toctree(BELOW[docname])


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    """Serve the README as index.html too, which is what a web server looks for."""
    if error is None and app.builder.name == "html":
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> dict[str, bool]:
    """Register with Sphinx."""
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_front_page)
    return {"parallel_read_safe": True}
