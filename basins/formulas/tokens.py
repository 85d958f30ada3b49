"""Cut a formula's text into numbers, names and symbols."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from basins.formulas.hints import about_symbol
from basins.formulas.tree import fault

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-−+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<symbol>\*\*|<=|>=|==|[-−+*/^(),<>@])|(?P<stray>\S)"
)
_SPELLINGS = {"**": "^", "−": "-"}


class Token(NamedTuple):
    kind: str  # "number", "name", "symbol" or "end"
    text: str
    position: int


def tokens_of(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind, word = str(match.lastgroup), match[0]
        if kind == "stray":
            raise fault(text, match.start(), f"cannot read {word!r}", about_symbol(text[match.start() :]))
        if word in ("and", "or", "not"):
            kind = "symbol"
        yield Token(kind, _SPELLINGS.get(word, word.replace("−", "-")), match.start())
    yield Token("end", "", len(text))
