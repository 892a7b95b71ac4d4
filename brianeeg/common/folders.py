"""Where caches live, and output folders that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.options import switch


def cache_folder(kind: str) -> Path:
    """Create and return the cache for one kind of thing, under ``BRIANEEG_CACHE`` if it is set."""
    root = os.environ.get("BRIANEEG_CACHE") or platformdirs.user_cache_dir("brianeeg")
    folder = Path(root).expanduser().absolute() / kind
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BrianEEGError(
            f"Cannot create the cache {folder}: {error.strerror}. "
            "Set BRIANEEG_CACHE to a folder that you can write to."
        ) from error
    return folder


def shipped(name: str) -> Path:
    """Return a folder of the repository, which a wheel carries inside the package."""
    package = Path(__file__).parents[1]
    return inside if (inside := package / "data" / name).is_dir() else package.parent / name


@contextmanager
def locked(path: Path, timeout: float = -1) -> Iterator[None]:
    """Hold a lock where the file system has them. Safety must rest on atomic renames instead."""
    from filelock import FileLock

    lock = FileLock(path, timeout=timeout)
    try:
        lock.acquire()
    except TimeoutError:
        raise
    except (OSError, NotImplementedError):
        pass  # as on NFS without its lock daemon, or Lustre without flock
    try:
        yield
    finally:
        lock.release()


def check_destination(folder: Path, *, marker: str, force: bool) -> None:
    """Refuse a place that `whole_folder` would not write to, before any long work starts.

    Even `force` replaces only a folder of our own, known by the file named `marker`, so that
    a slip such as ``-o . --force`` cannot delete someone's data.
    """
    if folder.is_dir() and any(folder.iterdir()):
        if not (folder / marker).is_file():
            raise InputError(
                f"{folder} holds other files (there is no {marker} in it) and will not be "
                "replaced. Choose a new or empty folder."
            )
        if not force:
            raise InputError(
                f"{folder} already exists. Choose another folder, or replace it with "
                f"{switch('force')}."
            )
    elif folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give the name of a new or empty folder.")
    target = folder.resolve()
    if target == Path.cwd():
        raise InputError(f"{folder} is the current folder. Name a folder inside it instead.")
    parent = next(path for path in target.parents if path.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"Cannot create {folder}: {parent} is no folder that you can write to.")


@contextmanager
def whole_folder(folder: Path, *, marker: str, force: bool) -> Iterator[Path]:
    """Yield a hidden folder to fill, which takes the name `folder` only if nothing goes wrong."""
    check_destination(folder, marker=marker, force=force)
    target = folder.resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    replaced = draft.with_suffix(".replaced")
    try:
        draft.mkdir(parents=True)
        yield draft
        # Another process may have taken the name in the meantime.
        check_destination(folder, marker=marker, force=force)
        if target.exists():
            target.rename(replaced)
        draft.rename(target)
    except OSError as error:
        raise BrianEEGError(
            f"Cannot write {folder}: {error.strerror or error}. "
            "Free some space or choose another folder."
        ) from error
    finally:
        if replaced.exists() and not target.exists():
            replaced.rename(target)
        shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(replaced, ignore_errors=True)
