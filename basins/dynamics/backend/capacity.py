"""Running cells again, for those that ran out of cohorts."""

from collections.abc import Callable

import numpy as np

from basins.dynamics.backend.equations import FIRST_ROOM, MOST_ROOM
from basins.dynamics.backend.workspace import Results
from basins.kernels.layout import OUT_OF_COHORTS

_GROWTH = 8  # empty cohorts cost little


def update(results: Results, index: np.ndarray, newer: Results) -> None:
    for column, values in zip(results, newer, strict=True):
        column[index] = values


def with_room(run: Callable[[np.ndarray, int], Results], cells: np.ndarray) -> Results:
    """`run` takes some of the cells, and the room for the cohorts of a repeated reset."""
    room = FIRST_ROOM
    results = run(cells, room)
    while room < MOST_ROOM and len(crowded := np.flatnonzero(results.verdicts == OUT_OF_COHORTS)):
        room = min(_GROWTH * room, MOST_ROOM)
        update(results, crowded, run(cells[crowded], room))
    return results
