"""Take a code object's file apart, and put it together again around another loop."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from brianeeg.engine.fast.translation import Translation
from brianeeg.engine.patches import unknown_text

HEADERS = Path(__file__).with_name("include")

_EXP = re.compile(r"(?<![\w:.])exp\(")
_LAYOUT = (
    r"(?P<head>.*)^void _run_{name}\(\)\s*\{{\s*using namespace brian;"
    r"(?P<timer_start>.*?)/+ CONSTANTS /+\n(?P<constants>.*?)/+ POINTERS /+\n"
    r".*?(?P<timer_stop>(?:^ *const \w+ _(?:end|run)_time =[^{{}}]*?)?)^\}}(?P<tail>.*)"
)


@dataclass(frozen=True)
class Source:
    """All of Brian2's file for a code object except its loop, and the statements of that loop."""

    name: str
    variables: dict[str, Any]
    translation: Translation
    head: str
    timer_start: str
    constants: str
    timer_stop: str
    tail: str

    @classmethod
    def read(cls, code: Any, translation: Translation, text: str) -> "Source":
        """Take apart the `text` that Brian2 wrote for `code`."""
        found = re.fullmatch(_LAYOUT.format(name=code.name), text, re.DOTALL | re.MULTILINE)
        if not found:
            raise unknown_text(f"the file of {code.name}")
        return cls(code.name, code.variables, translation, **found.groupdict())

    @property
    def declarations(self) -> str:
        """The constants and the pointers."""
        lines = f"{self.constants}\n{self.translation.pointers}".splitlines()
        return "\n".join(line.strip() for line in lines if line.strip())

    @property
    def scalar_code(self) -> str:
        """The statements that run once a step, with the same exp as those for each cell."""
        text = self.translation.scalar.text
        return text if self.translation.foreign else _EXP.sub("brianeeg::exp<double>(", text)


def file_of(name: str) -> str:
    """Return the path of a code object's file within the project."""
    return f"code_objects/{name}.cpp"
