"""How much memory a run may use."""

import os
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


def free_bytes() -> int:
    """Return the memory that this process can still take, within its container or cluster job."""
    used = psutil.Process().memory_info().rss
    within_limits = [max(limit - used, 0) for limit in _cgroup_limits()]
    return int(min([psutil.virtual_memory().available, *within_limits]))


def gigabytes(n_bytes: float) -> str:
    """Write a number of bytes for a message, as in "51 GB" or "0.4 GB"."""
    size = n_bytes / 1e9
    return f"{size:,.0f} GB" if size >= 10 else f"{size:.1f} GB"


def _cgroup_limits() -> list[int]:
    """Read the limits that Linux sets on this process's control group and on those above it."""
    try:
        listing = os.fsdecode(Path("/proc/self/cgroup").read_bytes())
        group = listing.rpartition("0::")[2].strip().lstrip("/")
        files = [_CGROUPS / level / "memory.max" for level in (Path(group), *Path(group).parents)]
        texts = [file.read_bytes().strip() for file in files if file.is_file()]
    except OSError:  # other systems have none
        return []
    return [int(text) for text in texts if text.isdigit()]
