"""This module names and numbers the outcomes of a cell. Stores depend on it: a code never changes its meaning."""

from collections.abc import Collection
from functools import partial
from itertools import chain, count, filterfalse, islice

PENDING, UNDECIDED, FAILED, NO_START = 0, -1, -2, -3
OTHER = 7  # an attractor that the search did not list, or that has no code of its own

ATTRACTORS = {"low": 1, "high": 2, "cycle": 3}
SECOND_ATTRACTORS = {"low_2": 4, "high_2": 5, "cycle_2": 6}
UNLABELLED = {"pending": PENDING, "undecided": UNDECIDED, "failed": FAILED, "no_start": NO_START}

CODES = ATTRACTORS | SECOND_ATTRACTORS | UNLABELLED  # all of a store of format 1

KINDS = ("steady", "cycle", "torus", "chaos")  # a circuit's names for its attractors, unless it has its own
NO_ATTRACTOR_NAMES = (*UNLABELLED, "other", "lowest", "highest")

# How many attractors of each name have a code at least. The codes are given out in this order, and must fit an int8.
_MOST = {"cycle": 16, "torus": 4, "chaos": 4, "low": 4, "high": 4, "steady": 28}
_MOST_OF_OWN_NAME, _LAST_CODE = 8, 126
LEFT_UNCODED = _LAST_CODE + 1  # stands for a start that the cell has left for another attractor of the same code


def numbered(name: str, number: int) -> str:
    return name if number == 1 else f"{name}_{number}"


def _numbered_names(name: str, most: int) -> list[str]:
    return [numbered(name, number) for number in range(1, most + 1)]


def _give_codes(codes: dict[str, int], names: list[str]) -> dict[str, int]:
    new = [name for name in dict.fromkeys(names) if name not in codes]
    return codes | {name: code for code, name in enumerate(new, max(codes.values()) + 1)}


_COMMON_CODES = _give_codes(
    ATTRACTORS | SECOND_ATTRACTORS | {"other": OTHER},
    ["torus", "chaos", *(name for family, most in _MOST.items() for name in _numbered_names(family, most))],
)


def _further_names(families: list[str], codes: dict[str, int]) -> list[str]:
    """Return names for the codes that are left. The families take turns."""
    uncoded = [filterfalse(codes.__contains__, map(partial(numbered, family), count(2))) for family in families]
    return list(islice(chain.from_iterable(zip(*uncoded, strict=True)), _LAST_CODE - max(codes.values())))


def codes_for(own_names: Collection[str] | None) -> dict[str, int]:
    """Return the code of every outcome of a circuit with these names for its attractors, or of a `Model` for None."""
    families = ["low", "high", *KINDS[1:]] if own_names is None else [*own_names, *KINDS]
    free_codes = _LAST_CODE - len(_COMMON_CODES)
    most = min(_MOST_OF_OWN_NAME, free_codes // max(len(own_names or ()), 1))
    names = [name for family in families for name in _numbered_names(family, _MOST.get(family, most))]
    if own_names is not None:
        names += _further_names([*own_names, "steady"], _give_codes(_COMMON_CODES, names))
    codes = _give_codes(_COMMON_CODES, names)
    return {name: codes[name] for name in sorted([*dict.fromkeys(names), "other"], key=codes.__getitem__)} | UNLABELLED
