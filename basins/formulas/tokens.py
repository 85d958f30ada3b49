"""Cut a formula's text into numbers, names and symbols."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from basins.formulas.tree import fault

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-−+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<symbol>\*\*|<=|>=|==|[-−+*/^(),<>])|(?P<stray>\S)"
)
_SPELLINGS = {"**": "^", "−": "-"}
_ADVICE = {
    "=": "Compare with ==, and leave out a formula's left-hand side",
    "!": "Write not, as in not a == b",
    "&": "Write and",
    "|": "Write or, or abs(x)",
    "'": "Give a variable's slope alone, without its left-hand side",
    ".": "Write a function's plain name, as in exp(x)",
    **dict.fromkeys("×·∗⋅", "Multiply with *"),
    **dict.fromkeys("–—", "Use the keyboard's minus sign, -"),
    **dict.fromkeys("[]{}", "Use round brackets"),
}


class Token(NamedTuple):
    kind: str  # "number", "name", "symbol" or "end"
    text: str
    position: int


def tokens_of(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind, word = str(match.lastgroup), match[0]
        if kind == "stray":
            raise fault(text, match.start(), f"cannot read {word!r}", _ADVICE.get(word, "Remove it"))
        if word in ("and", "or", "not"):
            kind = "symbol"
        yield Token(kind, _SPELLINGS.get(word, word.replace("−", "-")), match.start())
    yield Token("end", "", len(text))
