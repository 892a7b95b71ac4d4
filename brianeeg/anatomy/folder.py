"""The head folder, whose format docs/heads.md describes."""

import csv
import json
import zlib
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from brianeeg.anatomy.electrodes import Cap
from brianeeg.anatomy.layers import Layers
from brianeeg.anatomy.parts import SLICE_MM, Parts
from brianeeg.anatomy.picture import draw_head
from brianeeg.anatomy.quality import Provenance
from brianeeg.anatomy.surface import N_VERTICES, Surface
from brianeeg.common.errors import InputError
from brianeeg.common.folders import whole_folder
from brianeeg.common.spreadsheets import as_text

FORMAT = 1
MARKER = "head.json"
PICTURE = "check.png"
_ARRAYS = "head.npz"
_DAMAGED = (OSError, EOFError, ValueError, KeyError, TypeError, BadZipFile, zlib.error)


def write_head(parts: Parts, sites: np.ndarray, folder: Path, *, force: bool) -> None:
    """Write a head folder, whole or not at all."""
    cap = parts.cap
    description = {"format": FORMAT, **asdict(parts.provenance), "electrodes": cap.names}
    arrays: dict = {name: surface.radii for name, surface in parts.layers._asdict().items()}
    arrays.update(
        centre=parts.layers.scalp.centre, electrodes=cap.positions, fiducials=cap.fiducials
    )
    if parts.slices is not None:
        arrays["slices"] = parts.slices
    named = zip(map(as_text, cap.names), _cells(cap.positions), strict=True)
    with whole_folder(folder, marker=MARKER, force=force) as draft:
        (draft / MARKER).write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")
        np.savez_compressed(draft / _ARRAYS, **arrays)
        _write_table(draft / "sites.tsv", ["x", "y", "z"], _cells(sites))
        rows = ([name, *cells] for name, cells in named)
        _write_table(draft / "electrodes.tsv", ["name", "x", "y", "z"], rows)
        draw_head(parts, sites).savefig(draft / PICTURE, dpi=100)


def _cells(positions: np.ndarray) -> list[list[str]]:
    return [[f"{value:.3f}" for value in position] for position in positions]


def _write_table(path: Path, header: list[str], rows: Iterable[list[str]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows([header, *rows])


def read_head(folder: Path) -> Parts:
    """Read what `write_head` wrote."""
    if not (folder / MARKER).is_file():
        raise InputError(
            f"{folder} is no head folder: there is no {MARKER} in it. "
            "`brianeeg head T1 -o DIR` makes one."
        )
    try:
        description = json.loads((folder / MARKER).read_text(encoding="utf-8"))
        if description["format"] > FORMAT:
            raise InputError(
                f"{folder} has format {description['format']}, and this brianeeg reads up to "
                f"{FORMAT}. Upgrade brianeeg."
            )
        with (folder / _ARRAYS).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return _parts(description, dict(arrays))
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(
            f"{folder} is damaged: {MARKER} and {_ARRAYS} do not describe a head. "
            "Make it again with `brianeeg head`."
        ) from error


def _parts(description: dict, arrays: dict[str, np.ndarray]) -> Parts:
    names = tuple(map(str, description["electrodes"]))
    shapes: dict = dict.fromkeys(Layers._fields, (N_VERTICES,))
    shapes.update(centre=(3,), electrodes=(len(names), 3), fiducials=(3, 3))
    if "slices" in arrays:
        shapes["slices"] = (3, len(SLICE_MM), len(SLICE_MM))
    for name, shape in shapes.items():
        if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
            raise ValueError(f"{name} is not {shape} numbers")
    if not (np.diff([arrays[name] for name in Layers._fields], axis=0, prepend=0) > 0).all():
        raise ValueError("the layers are not nested")
    return Parts(
        Layers(*(Surface(arrays["centre"], arrays[name]) for name in Layers._fields)),
        Cap(names, arrays["electrodes"], arrays["fiducials"]),
        Provenance(
            source=str(description["source"]),
            measured=tuple(map(str, description["measured"])),
            measures={name: float(value) for name, value in dict(description["measures"]).items()},
            problems=tuple(map(str, description["problems"])),
        ),
        arrays.get("slices"),
    )
