"""Where caches live, and output folders that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.options import switch

_TRIAL_BYTES = 65536


class CannotWriteError(BrianEEGError):
    """A folder cannot be written, although nothing in it stands in the way."""


class UnwritableError(CannotWriteError, InputError):
    """That was found out before anything was done."""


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

    Permissions do not tell of a full disk, a quota or a name that is too long, so this writes.
    """
    try:
        _check_may_replace(folder, marker=marker, force=force)
        with suppress(FileNotFoundError):
            folder.stat()  # from Python 3.13 on, `resolve` lets a loop of links pass
        _try_writing(folder.resolve())
    except (OSError, RuntimeError, ValueError) as error:  # a loop of links; a null in the name
        if isinstance(error, InputError):
            raise
        raise UnwritableError(
            f"Cannot create {folder}: {getattr(error, 'strerror', None) or error}. "
            "Choose another folder."
        ) from None


def _try_writing(target: Path) -> None:
    """Write under the same names, within a hidden folder where the path leaves what exists."""
    parent = next(path for path in target.parents if path.exists())
    trial = _draft_of(parent / "trial")
    try:
        (inner := trial / target.relative_to(parent)).mkdir(parents=True)
        (inner / "trial").write_bytes(bytes(_TRIAL_BYTES))
    finally:
        shutil.rmtree(trial, ignore_errors=True)


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{uuid.uuid4().hex[:8]}.partial")


def _check_may_replace(folder: Path, *, marker: str, force: bool) -> None:
    """Refuse to replace anything but a folder of our own, known by the file named `marker`.

    That holds even with `force`, so that a slip such as ``-o . --force`` cannot delete data.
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
        raise UnwritableError(
            f"Cannot create {folder}: {parent} is no folder that you can write to."
        )


@contextmanager
def whole_folder(folder: Path, *, marker: str, force: bool) -> Iterator[Path]:
    """Yield a hidden folder to fill, which takes the name `folder` only if nothing goes wrong."""
    check_destination(folder, marker=marker, force=force)
    target = folder.resolve()
    draft = _draft_of(target)
    replaced = draft.with_suffix(".replaced")
    try:
        draft.mkdir(parents=True)
        yield draft
        # Another process may have taken the name in the meantime.
        _check_may_replace(folder, marker=marker, force=force)
        if target.exists():
            target.rename(replaced)
        draft.rename(target)
    except OSError as error:
        raise CannotWriteError(
            f"Cannot write {folder}: {error.strerror or error}. "
            "Free some space or choose another folder."
        ) from error
    finally:
        if replaced.exists() and not target.exists():
            replaced.rename(target)
        shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(replaced, ignore_errors=True)
