"""Turns plain Markdown pages and lessons into the notebooks that MyST-NB runs.

The pages stay free of directives, so that they also read well where the repository is browsed.
"""

import json
import re
from pathlib import Path

import nbformat
from sphinx.application import Sphinx

from _site.fences import FENCE, Fence, fences
from _site.fingerprint import fingerprint

DOCS = Path(__file__).parents[1]
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
USERS_FILE = re.compile(r"""\.(edf|nii\.gz|txt)["']""")
EXAMPLE_LINK = re.compile(r"\]\((?:\.\./)*examples/(\w+)\.py\)")
GALLERY_LINK = re.compile(r"\]\((?:\.\./)*examples/GALLERY_HEADER\.rst\)")


def first_cell(call: str) -> str:
    """Return the hidden cell of a notebook. MyST-NB reruns the notebook when its text changes."""
    return (
        f"# {fingerprint()}\n"
        f"import sys; sys.path.append({str(DOCS)!r})\n"
        f"import _site.kernel; _site.kernel.{call}\n"
    )


def as_cell(match: re.Match[str]) -> str:
    """Return a fence as a cell if the site runs it, and unchanged otherwise."""
    fence = Fence.of(match)
    if not fence.runs:
        return match[0]
    options = {"mystnb": {"image": {"alt": fence.picture}}} if fence.picture else {"tags": []}
    return f"```{{code-cell}} python\n---\n{json.dumps(options)}\n---\n{fence.code}```"


def as_notebook(text: str) -> str:
    """Return a page in MyST-NB's text format, or unchanged if it has nothing to run."""
    code = "".join(fence.code for fence in fences(text) if fence.runs)
    if not code:
        return text
    header = json.dumps({"file_format": "mystnb", "kernelspec": KERNEL})
    hidden = first_cell(f"for_a_page(reads_files={bool(USERS_FILE.search(code))})")
    return (
        f"---\n{header}\n---\n```{{code-cell}} python\n:tags: [remove-cell]\n{hidden}```\n"
        + FENCE.sub(as_cell, text)
    )


def as_static_lesson(text: str) -> str:
    """Return a lesson whose sliders give one picture each."""
    notebook = nbformat.reads(text, as_version=4)
    hidden = nbformat.v4.new_code_cell(first_cell("for_a_lesson()"))
    hidden.metadata.tags = ["remove-cell"]
    notebook.cells.insert(0, hidden)
    notebook.metadata.kernelspec = KERNEL
    notebook.nbformat_minor = 5
    return nbformat.writes(notebook)


def read_source(app: Sphinx, docname: str, source: list[str]) -> None:
    """Rewrite one page in memory, as Sphinx reads it."""
    suffix, text = app.env.doc2path(docname).suffix, source[0]
    if suffix == ".ipynb":
        source[0] = as_static_lesson(text)
    elif suffix == ".md":
        text = EXAMPLE_LINK.sub(r"](/docs/gallery/\1.rst)", text)
        text = GALLERY_LINK.sub("](/docs/gallery/index.rst)", text)
        # A solution continues its lesson, and cannot run alone.
        source[0] = text if "/solutions/" in docname else as_notebook(text)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register with Sphinx."""
    app.connect("source-read", read_source)
    return {"parallel_read_safe": True}
