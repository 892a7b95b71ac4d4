"""The arrays in a MATLAB file, out of their cells and structs.

pymatreader would do this, but it drops axes of length one, after which one channel of 80 epochs
(1 x 384 x 80) looks like 80 channels.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from brianeeg.recordings.limits import check_values

_DEEPEST = 8


def read_variables(path: Path) -> dict[str, np.ndarray]:
    """Return arrays of numbers and of text, under names such as "EEG.srate"."""
    import h5py
    from scipy.io import loadmat, whosmat

    if h5py.is_hdf5(path):  # MATLAB's -v7.3
        with h5py.File(path, "r") as file:
            found = {key: _from_hdf5(file[key], path, 0) for key in file if key[0] != "#"}
    else:
        check_values(sum(math.prod(shape) for _, shape, _ in whosmat(path)), path.name)
        found = {key: _from_scipy(value) for key, value in loadmat(path).items() if key[0] != "_"}
    return dict(pair for key, value in found.items() for pair in _flattened(key, value))


def _from_scipy(value: Any) -> Any:
    """Turn structs into dicts, and cells into lists."""
    if not isinstance(value, np.ndarray):
        return []
    if value.dtype.names:
        return {field: _from_scipy(value[field]) for field in value.dtype.names}
    return [_from_scipy(item) for item in value.ravel("F")] if value.dtype == object else value


def _from_hdf5(node: Any, path: Path, depth: int) -> Any:
    if depth > _DEEPEST or node.attrs.get("MATLAB_empty"):
        return []
    if hasattr(node, "keys"):
        return {key: _from_hdf5(node[key], path, depth + 1) for key in node}
    check_values(node.size, path.name)
    value = np.asarray(node[()])
    if value.dtype == object:
        return [_from_hdf5(node.file[item], path, depth + 1) for item in value.ravel()]
    if node.attrs.get("MATLAB_class") == b"char":
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(value.T)])
    return value.T  # HDF5 lists the axes in the other order


def _flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, np.ndarray):
        if value.size:
            yield name, value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(f"{name}.{key}", item)
    elif len(value) == 1:
        yield from _flattened(name, value[0])
    elif value and all(isinstance(item, np.ndarray) and item.size for item in value):
        if all(item.dtype.kind == "U" for item in value):
            yield name, np.array([item.flat[0] for item in value])
        elif len({(item.shape, item.dtype) for item in value}) == 1 and value[0].ndim == 2:
            # Like matrices in a cell are trials; like vectors could as well be channels.
            trials = min(value[0].shape) > 1 or name.endswith("trial")
            yield name, np.dstack(value) if trials else np.array([item.ravel() for item in value])
        else:
            yield from ((f"{name}{{{i + 1}}}", item) for i, item in enumerate(value))
    else:
        for index, item in enumerate(value):
            yield from _flattened(f"{name}{{{index + 1}}}", item)
