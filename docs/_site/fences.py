"""Finds the fenced code of a Markdown page. The site and the tests both read pages with it."""

import re
from typing import NamedTuple

FENCE = re.compile(
    r"^(?:<!-- (?P<mark>picture|not run): (?P<remark>(?:(?!-->).)*?) -->\n+)?"
    r"```(?P<language>\w*)\n(?P<code>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)


class Fence(NamedTuple):
    """One block of code, with what the comment above it says."""

    language: str
    code: str
    picture: str | None
    not_run: str | None

    @classmethod
    def of(cls, match: re.Match[str]) -> "Fence":
        """Make one from a match of `FENCE`."""
        remarks = {match["mark"]: " ".join((match["remark"] or "").split())}
        return cls(match["language"], match["code"], remarks.get("picture"), remarks.get("not run"))

    @property
    def runs(self) -> bool:
        """Whether the site runs it."""
        return self.language == "python" and self.not_run is None


def fences(text: str) -> list[Fence]:
    """Return the fences of a page, in order."""
    return [Fence.of(match) for match in FENCE.finditer(text)]
