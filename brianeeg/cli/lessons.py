"""``brianeeg lessons``."""

import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.folders import shipped


def lessons(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put them.")],
    no_solutions: Annotated[
        bool, Option("--no-solutions", help="Leave out the worked solutions.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Replace lessons that were changed.")] = False,
) -> None:
    """Copy the course notebooks out."""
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
