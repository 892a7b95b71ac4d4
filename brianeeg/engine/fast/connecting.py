"""Make Brian2's code for ``connect`` refuse what would crash it or never end."""

import re

from brianeeg.engine.patches import patched

_COMPLAINT = re.compile(r'cout << "Error: (.*?)<< endl;\s*exit\(1\);', re.DOTALL)


def with_refusals(text: str, name: str) -> str:
    """Edit the code that makes the synapses called `name` from a condition or a generator."""

    def refusal(complaint: re.Match[str]) -> str:
        pieces = [piece.strip() for piece in f'"{complaint[1]}'.split("<<")]
        words = "".join(piece[1:-1] if piece[0] == '"' else "%lld" for piece in pieces)
        numbers = "".join(f", (long long)({piece})" for piece in pieces if piece[0] != '"')
        return f'brianeeg::refuse("Cannot connect {name}: {words}"{numbers});'

    def check(fault: str, message: str) -> str:
        return f'if ({fault}) brianeeg::refuse("Cannot connect {name}: {message}.");'

    where = "the code that makes synapses"
    step = check("_uiter_step == 0", "the step of range() or sample() is 0")
    text = patched(text, r"_uiter_step = _iter_step;", rf"\g<0> {step}", where=where)
    count = check("_n < 0", "n, the number of synapses for a pair of cells, is negative")
    text = patched(text, r"for \(size_t _repetition=0;", rf"{count}\n\g<0>", where=where)
    return _COMPLAINT.sub(refusal, text)
