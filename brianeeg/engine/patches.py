"""Mend what Brian2 writes or does, and refuse to go on if it is not as we knew it."""

import functools
import re
from collections.abc import Callable
from typing import Any

import brian2
import numpy as np

from brianeeg.common.errors import BrianEEGError

BRIAN2 = tuple(int(number) for number in re.findall(r"\d+", brian2.__version__)[:2])


def patched(
    text: str, pattern: str, replacement: str | Callable[[re.Match[str]], str], *, where: str
) -> str:
    """Replace each match of the regular expression `pattern`. There must be one."""
    result, n_matches = re.subn(pattern, replacement, text, flags=re.MULTILINE)
    if not n_matches:
        raise unknown_text(where)
    return result


@functools.cache
def mend_check_of_states() -> None:
    """Have Brian2 compare states with its limit of 1e50 in float64.

    As a float32 the limit itself overflows, which draws a warning after a healthy run and hides
    infinite states. Subgroups check too, and Brian2 makes those, so a subclass would not do.
    """
    brians = brian2.Group._check_for_invalid_values

    @functools.wraps(brians)
    def check(group: Any, name: str, values: Any) -> None:
        brians(group, name, np.asarray(values, dtype=np.float64))

    brian2.Group._check_for_invalid_values = check


def unknown_text(where: str) -> BrianEEGError:
    """Make the error for a part of a project that Brian2 writes otherwise than we expect."""
    return BrianEEGError(
        f"Brian2 {brian2.__version__} writes {where} in a way that brianeeg does not know. "
        'Install Brian2 2.9 to 2.11, or use set_device("cpp_standalone").'
    )
