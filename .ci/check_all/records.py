"""What is kept of a part's last run on one Python, and the table of all of them."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path


@dataclass
class Record:
    """An outcome is passed, skipped, failed, interrupted, outdated or not run.

    Attributes
    ----------
    whole, shared : str
        The hashes of the inputs.
    counts : dict
        The number of tests with each outcome.
    seconds : float
        The time of this run, and of the earlier runs that it went on from.
    """

    outcome: str = "not run"
    whole: str = ""
    shared: str = ""
    commit: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    seconds: float = 0.0

    @classmethod
    def read(cls, file: Path) -> "Record":
        """Take a missing or damaged file for a part that has not run."""
        try:
            return cls(**json.loads(file.read_text()))
        except (OSError, ValueError, TypeError):
            return cls()

    def write(self, file: Path) -> None:
        """Store it."""
        file.write_text(json.dumps(asdict(self), indent=1))

    @property
    def is_fine(self) -> bool:
        """Tell whether the part ran to its end, and nothing in it failed."""
        return self.outcome in ("passed", "skipped")

    def __str__(self) -> str:
        kinds = [kind for kind in ("failed", "passed", "skipped") if self.counts.get(kind)]
        details = [f"{self.counts[kind]} {kind}" for kind in kinds]
        if self.commit:
            minutes, seconds = divmod(round(self.seconds), 60)
            details += [f"{minutes}:{seconds:02}", self.commit]
        return f"{self.outcome} ({', '.join(details)})" if details else self.outcome


def table(records: Mapping[str, Mapping[str, Record]]) -> str:
    """Lay out the records by part and by Python, as Markdown that also lines up in a terminal."""
    versions = next(iter(records.values()))
    rows = [["Part", *(f"Python {version}" for version in versions)]]
    rows += [[part, *map(str, by_python.values())] for part, by_python in records.items()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
