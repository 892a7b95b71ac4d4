"""Run one page or lesson as the site does, print its output, and save its pictures.

python docs/_site/preview.py docs/fit.md build/preview
"""

import base64
import os
import sys
import tempfile
from pathlib import Path

import nbformat
from myst_nb.core.read import read_myst_markdown_notebook
from nbclient import NotebookClient

sys.path.insert(0, str(Path(__file__).parents[1]))

from _site.pages import as_notebook, as_static_lesson


def preview(page: Path, folder: Path) -> int:
    """Run `page`, save its pictures in `folder`, and return 1 if a cell failed."""
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        notebook = nbformat.reads(as_static_lesson(text), as_version=4)
    else:
        notebook = read_myst_markdown_notebook(as_notebook(text))
    os.environ.pop("MPLBACKEND", None)
    with tempfile.TemporaryDirectory() as scratch:
        resources = {"metadata": {"path": scratch}}
        NotebookClient(notebook, timeout=900, allow_errors=True, resources=resources).execute()
    folder.mkdir(parents=True, exist_ok=True)
    failed = False
    for number, cell in enumerate(each for each in notebook.cells if each.cell_type == "code"):
        for place, output in enumerate(cell.outputs):
            if picture := output.get("data", {}).get("image/png"):
                path = folder / f"{page.stem}-{number}-{place}.png"
                path.write_bytes(base64.b64decode(picture))
                print(f"[{number}] {path}")
            elif output.output_type == "error":
                failed = True
                print(f"[{number}] failed:", *output.traceback, sep="\n")
            else:
                kind = output.get("name", "shown")
                print(f"[{number}] {kind}:\n{output.get('text') or output.data['text/plain']}")
    print(f"{sum(os.times()[2:4]):.0f} s of CPU")
    return int(failed)


if __name__ == "__main__":
    sys.exit(preview(Path(sys.argv[1]), Path(sys.argv[2])))
