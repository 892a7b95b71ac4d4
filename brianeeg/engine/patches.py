"""Edit text that Brian2 wrote, and refuse to go on if it is not the text that we knew."""

import re
from collections.abc import Callable

import brian2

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


def unknown_text(where: str) -> BrianEEGError:
    """Make the error for a part of a project that Brian2 writes otherwise than we expect."""
    return BrianEEGError(
        f"Brian2 {brian2.__version__} writes {where} in a way that brianeeg does not know. "
        'Install Brian2 2.9 to 2.11, or use set_device("cpp_standalone").'
    )
