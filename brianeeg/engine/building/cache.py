"""Object files and templates that were compiled before, shared by all of a user's processes.

Nothing here rests on a lock. An entry appears by an atomic rename, is read whole before it is
used, and carries a checksum. So any process may drop any entry at any time.
"""

import hashlib
import os
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.folders import cache_folder, locked

LIMIT_VARIABLE = "BRIANEEG_CACHE_LIMIT"
_DEFAULT_LIMIT = "1 GB"
_UNITS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_CHECKSUM_BYTES = 32
# An entry, the draft of one, or a binary or lock that an earlier release kept.
_ENTRY = re.compile(r"[0-9a-f]{32}\.(bin|exe|lock|[0-9a-f]+\.partial)")
_SECONDS_FOR_A_DRAFT = 3600


@dataclass(frozen=True)
class Entry:
    """A file in the cache, its size in bytes, and when it was last used, as a Unix time."""

    path: Path
    size: int
    used: float


def size_limit() -> int:
    """Return the most bytes that the cache may hold."""
    text = os.environ.get(LIMIT_VARIABLE, "").strip() or _DEFAULT_LIMIT
    if not (match := re.fullmatch(r"(\d+(?:\.\d+)?) *([kmgt]?)b?", text.lower())):
        raise InputError(f'{LIMIT_VARIABLE} is "{text}". Give a size, such as "500 MB" or "2 GB".')
    return int(float(match[1]) * _UNITS[match[2]])


class BuildCache:
    """The cache in ``BRIANEEG_CACHE``. Where that cannot be written, builds go on without it.

    Attributes
    ----------
    problem : str or None
        Why something could not be stored.
    """

    def __init__(self) -> None:
        self.limit = size_limit()
        self.problem: str | None = None
        self.folder: Path | None = None
        try:
            self.folder = cache_folder("builds")
        except BrianEEGError as error:
            self.problem = str(error)

    def get(self, key: str) -> bytes | None:
        """Return the entry for a key of 32 hexadecimal digits, if there is a sound one."""
        if self.folder is None:
            return None
        entry = self.folder / f"{key}.bin"
        try:
            stored = entry.read_bytes()
        except OSError:
            return None
        content = stored[_CHECKSUM_BYTES:]
        if stored[:_CHECKSUM_BYTES] != _checksum(key, content):
            return None
        with suppress(OSError):
            os.utime(entry)
        return content

    def put(self, key: str, content: bytes) -> None:
        """Store an entry."""
        if self.folder is None:
            return
        entry = self.folder / f"{key}.bin"
        draft = self.folder / f"{key}.{uuid.uuid4().hex}.partial"
        try:
            draft.write_bytes(_checksum(key, content) + content)
            draft.replace(entry)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            # Another process may have cleared the cache, or on Windows be reading the same entry.
            if not isinstance(error, FileNotFoundError) and not entry.exists():
                self.problem = (
                    f"Cannot store a build in {self.folder}: {error.strerror}. "
                    "Set BRIANEEG_CACHE to a folder that you can write to."
                )

    @contextmanager
    def turn_to_compile(self, key: str) -> Iterator[None]:
        """Wait for any process that is compiling the same. This only saves work."""
        if self.folder is None:
            yield
            return
        with locked(self.folder / f"{key[:2]}.lock"):  # 256 locks, however many builds
            yield

    def entries(self) -> list[Entry]:
        """List the files, the least recently used first."""
        found = []
        with suppress(OSError):
            for path in self.folder.iterdir() if self.folder else ():
                with suppress(OSError):
                    if _ENTRY.fullmatch(path.name):
                        status = path.stat()
                        found.append(Entry(path, status.st_size, status.st_mtime))
        return sorted(found, key=lambda entry: entry.used)

    def size(self) -> int:
        """Return the bytes that the cache holds."""
        return sum(entry.size for entry in self.entries())

    def trim(self, limit: int) -> int:
        """Drop the least recently used entries, until the rest take at most `limit` bytes.

        Return the number of files that could not be deleted.
        """
        entries, failures = self.entries(), 0
        excess = sum(entry.size for entry in entries) - limit
        for entry in entries:
            is_draft = entry.path.suffix == ".partial"
            is_abandoned = is_draft and time.time() - entry.used > _SECONDS_FOR_A_DRAFT
            if is_abandoned or (not is_draft and (excess > 0 or limit == 0)):
                try:
                    entry.path.unlink(missing_ok=True)
                    excess -= entry.size
                except OSError:
                    failures += 1
        return failures


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
