"""Spare a step the reading of arrays that stay at zero, such as an input that nothing drives."""

import re
from collections.abc import Collection

_ARRAY = re.compile(r"_array_\w+")
_READ = re.compile(r"(const double \w+ = )_ptr(_array_\w+)\[_idx\];")
_POINTER = re.compile(r"double\* +(?:__restrict +)?_ptr(_array_\w+) = \1;")


def without_idle_reads(sources: dict[str, str], zeroed: Collection[str]) -> dict[str, str]:
    """Read 0 in place of each `zeroed` array that `sources` mention in no other way than to read.

    `sources` must hold all the code that could set an array: ``main.cpp`` and the code objects.
    """
    other_uses: set[str] = set()
    for text in sources.values():
        other_uses.update(_ARRAY.findall(_POINTER.sub("", _READ.sub("", text))))

    def replacement(read: re.Match[str]) -> str:
        return f"{read[1]}0.0;" if read[2] in zeroed and read[2] not in other_uses else read[0]

    return {name: _READ.sub(replacement, text) for name, text in sources.items()}
