"""SLURM's commands."""

import math
import os
import re
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.sweeps.queues.site import Site, read_time, write_time

_USUAL_ARRAY_SIZE = 1001
_SECONDS_TO_ANSWER = 60
_SECONDS_TO_TELL_LIMITS = 15
_ENDED = {
    *("COMPLETING", "COMPLETED", "CANCELLED", "TIMEOUT", "DEADLINE", "OUT_OF_MEMORY"),
    *("FAILED", "NODE_FAIL", "BOOT_FAIL", "PREEMPTED", "REVOKED"),
}
# Reasons to wait that no amount of waiting removes.
_NEVER = re.compile(
    r"Partition(Time|Node)Limit|PartitionConfig|BadConstraints|Invalid(Account|QOS)|"
    r"(Account|QOS)NotAllowed|NeverSatisfied|Max\w+Per(Job|Node)|MaxMemPerLimit|"
    r"launch failed|JobHoldMaxRequeue"
)


class NoAnswer(BrianEEGError):
    """A command of the queueing system is missing, failed, or took too long."""


@dataclass(frozen=True)
class Entry:
    """A line of ``squeue``: a queue job, or one task of an array."""

    name: str
    index: int | None
    id: str
    state: str
    reason: str

    @property
    def has_ended(self) -> bool:
        """Whether it has stopped, or is being stopped."""
        return self.state in _ENDED

    @property
    def is_stuck(self) -> bool:
        """Whether it waits, and can never start."""
        return self.state == "PENDING" and bool(_NEVER.search(self.reason))

    @property
    def is_live(self) -> bool:
        """Whether it runs, or may yet do so."""
        return not self.has_ended and not self.is_stuck


def call(command: Sequence[str], folder: Path | None = None, seconds: float | None = None) -> str:
    """Return what a command of the queueing system prints."""
    if not shutil.which(command[0]):
        raise NoAnswer(f"{command[0]} was not found")
    # These variables would filter the lists that we ask for.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SINFO_"))}
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=seconds or _SECONDS_TO_ANSWER,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise NoAnswer(f"{command[0]} did not answer ({error})") from None
    if done.returncode:
        lines = (done.stderr or done.stdout).splitlines()
        said = "; ".join(" ".join(line.split()).rstrip(".") for line in lines if line.strip())
        raise NoAnswer(said or f"{command[0]} failed")
    return done.stdout


def entries_named(names: Iterable[str]) -> list[Entry]:
    """List the queue jobs with these names. SLURM forgets each some minutes after its end."""
    return _entries(f"--name={','.join(names)}")


def entries_of(ids: Iterable[str]) -> list[Entry]:
    """List the queue jobs with these numbers."""
    try:
        return _entries(f"--jobs={','.join(ids)}")
    except NoAnswer as error:
        if "Invalid job id" in str(error):  # its answer for one that it has forgotten
            return []
        raise


def submit(script: Path, *options: str) -> str:
    """Submit a script from its own folder, and return the queue job's number."""
    try:
        printed = call(["sbatch", "--parsable", *options, script.name], script.parent)
    except NoAnswer as error:
        raise InputError(f"The queue did not take the job: {error}. Check [cluster].") from None
    # A site may have its say before the number, and the cluster's name may follow it.
    numbers = re.findall(r"(\d+)(?:;\S+)?\s*$", printed)
    return numbers[0] if numbers else ""


def as_pattern(folder: Path) -> str:
    """Write a folder for the name of a log, in which SLURM replaces "%a" and the like."""
    if "\\" in str(folder):
        raise InputError(f"SLURM cannot write logs to {folder}. Choose one without a backslash.")
    return str(folder).replace("%", "%%")


def cancel(ids: Iterable[str]) -> None:
    """Remove queue jobs, if they are still there."""
    with suppress(NoAnswer):
        call(["scancel", *ids])


def most_array_tasks() -> int:
    """Return how many tasks the site allows in one array."""
    try:
        settings = call(["scontrol", "show", "config"], seconds=_SECONDS_TO_TELL_LIMITS)
    except NoAnswer:
        return _USUAL_ARRAY_SIZE
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", settings)
    return max(min(map(int, limits), default=_USUAL_ARRAY_SIZE), 1)


def most_seconds(site: Site) -> float:
    """Return the partition's longest wall time. A job that wants more would wait for ever."""
    if site.kind != "slurm":
        return math.inf
    try:
        command = ["sinfo", "--noheader", "--all", "--format=%P %l"]
        lines = call(command, seconds=_SECONDS_TO_TELL_LIMITS).splitlines()
    except NoAnswer:
        return math.inf
    chosen = os.environ.get("SBATCH_PARTITION") or site.partition
    limits = [
        read_time(limit, "slurm") or math.inf
        for name, _, limit in (line.partition(" ") for line in lines)
        if (name.rstrip("*") in chosen.split(",") if chosen else name.endswith("*"))
    ]
    most = max(limits, default=math.inf)
    if site.seconds and site.seconds > most:
        raise InputError(
            f"walltime in [cluster] is {write_time(site.seconds)}, and the partition allows "
            f"{write_time(most)}. Lower it, or choose another partition."
        )
    return most


def _entries(choice: str) -> list[Entry]:
    fields = "--format=%j|%K|%F|%T|%r"
    printed = call(["squeue", "--noheader", "--all", "--array", "--states=all", choice, fields])
    rows = (line.strip().rsplit("|", 4) for line in printed.splitlines())
    return [
        Entry(row[0], int(row[1]) if row[1].isdigit() else None, *row[2:])
        for row in rows
        if len(row) == 5
    ]
