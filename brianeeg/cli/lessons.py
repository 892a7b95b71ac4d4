"""``brianeeg lessons``."""

import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.folders import shipped


def lessons(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to copy them to.")],
    no_solutions: Annotated[
        bool, Option("--no-solutions", help="Leave out the solutions, as for a class.")
    ] = False,
    force: Annotated[
        bool,
        Option(
            "--force",
            help="Replace files that differ from the originals. Your changes to them are lost.",
        ),
    ] = False,
) -> None:
    """Copy the course's Jupyter notebooks to a folder.

    Writes the lessons, the pages that go with them, and the solutions to the exercises. A file that
    you have changed is never replaced without --force. To open the lessons, you need: pip install
    "brianeeg[lessons]"

    For example:
      brianeeg lessons course
      brianeeg lessons handout --no-solutions
    """
    source, folder = shipped("examples/lessons"), folder.expanduser()
    patterns = ["*.ipynb", "*.md"] if no_solutions else ["*.ipynb", "*.md", "solutions/*.md"]
    copies = {file: folder / file.relative_to(source) for p in patterns for file in source.glob(p)}
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give the name of a folder.")
    try:
        for file, copy in sorted(copies.items()):
            if not force and copy.exists() and copy.read_bytes() != file.read_bytes():
                raise InputError(
                    f"{copy} differs from ours, and may hold your work. Choose another folder, or "
                    "replace it with --force."
                )
        for file, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    except OSError as error:
        raise BrianEEGError(
            f"Cannot write to {folder}: {error.strerror or error}. Choose another folder."
        ) from error
    print(f'Copied the lessons to {folder}. Open them with: jupyter lab "{folder}"')
    if not (find_spec("jupyterlab") and find_spec("ipywidgets")):
        print('That needs the extra "lessons" first: pip install "brianeeg[lessons]"')
