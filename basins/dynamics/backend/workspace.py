"""The kernel's memory for a batch of cells, and the loop that calls the kernel on it."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from basins.kernels import layout
from basins.kernels.layout import INDEX, LANES, Job, Scheme, System
from basins.messages.polling import check_in

_RECORDS = {
    "lanes": layout.LANE,
    "populations": layout.POPULATION,
    "cohorts": layout.COHORT,
    "variables": layout.VARIABLE,
    "resets": layout.RESET,
    "terms": layout.TERM,
    "probes": layout.PROBE,
    "stimuli": layout.STIMULUS,
}
_ROW_BYTES = 8 * LANES
_TERMS_PER_CALL = 200_000  # evaluations of one term on all lanes: some 20 ms


class Results(NamedTuple):
    verdicts: np.ndarray
    culprits: np.ndarray
    end_times: np.ndarray
    steps: np.ndarray
    final: np.ndarray  # (cell, final row)
    recorded: np.ndarray  # (cell, time, watched row); NaN where a cell did not get so far


class Traps(NamedTuple):
    sets: np.ndarray  # (set, trap, row)
    set_of_cell: np.ndarray


@cache
def _offset(section: str, name: str) -> int:
    fields: Any = _RECORDS[section].fields
    return fields[name][1] // _ROW_BYTES


def aligned_rows(count: int) -> np.ndarray:
    """Rows that begin on a cache line, so that no vector straddles two."""
    memory = np.zeros(count * LANES + 8)
    skip = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[skip : skip + count * LANES].reshape(count, LANES)


class Workspace:
    """Rows to be filled by name, with a number for all cells or an array with one for each.

    `counts` gives the number of records in each section, and of `registers`. `tables` are the rest of a `System`.
    """

    def __init__(self, counts: dict[str, int]) -> None:
        sizes = {
            section: counts.get(section, 1) * record.itemsize // _ROW_BYTES for section, record in _RECORDS.items()
        }
        self._rows = aligned_rows(sum(sizes.values()) + counts["registers"])
        self._first: dict[str, int] = {}
        self.tables: dict[str, np.ndarray] = {"rows": self._rows}
        first = 0
        for section, size in sizes.items():
            self._first[section] = first
            self.tables[section] = np.frombuffer(self._rows[first : first + size].ravel(), _RECORDS[section])
            first += size
        self.first_register = first
        self.dimension = 2 * counts["populations"] + counts["variables"]
        self.tables["offsets"] = aligned_rows(self.dimension)
        self.tables["live"] = np.zeros(counts["cohorts"], INDEX)
        self.tables["on"] = np.zeros(counts["stimuli"], INDEX)
        self.margin_row = 0
        self._renewed: dict[int, Any] = {}
        self.varying: dict[int, np.ndarray] = {}

    def row(self, section: str, name: str, index: int = 0) -> int:
        """The first row of a field of one record."""
        return self._first[section] + index * _RECORDS[section].itemsize // _ROW_BYTES + _offset(section, name)

    def set(self, row: int, value: Any, *, renew: bool = False) -> None:
        """Fill a row, or two with a complex number. The kernel changes some as it runs; `renew` those for each cell."""
        if isinstance(value, complex) or (isinstance(value, np.ndarray) and value.dtype.kind == "c"):
            self.set(row + 1, value.imag, renew=renew)
            value = value.real
        self.varying.pop(row, None)
        self._renewed.pop(row, None)
        if isinstance(value, np.ndarray) and value.ndim:
            self.varying[row] = value
        elif renew:
            self._renewed[row] = value
        else:
            self._rows[row] = value

    def fill(self, section: str, index: int = 0, *, renew: bool = False, **values: Any) -> None:
        for name, value in values.items():
            self.set(self.row(section, name, index), value, renew=renew)

    def _system(self, traps: Traps) -> System:
        _, count, length = traps.sets.shape
        status = np.zeros(1, layout.STATUS)
        status["margin_row"] = self.margin_row
        lanes = self.tables["lanes"][0]
        lanes["cell"] = lanes["loaded_traps"] = -1
        lanes["stop"] = lanes["time"]
        return System(traps=aligned_rows(count * length).reshape(count, length, LANES), status=status, **self.tables)

    def run(
        self,
        scheme: Scheme,
        count: int,
        *,
        times: Any = (),
        steps: int = 0,
        watch: Sequence[int] = (),
        final: Sequence[int] = (),
        traps: Traps | None = None,
    ) -> Results:
        """Integrate `count` cells until each has a verdict, and read the rows `final` then.

        The rows `watch` are recorded at `times`, or else at the start and after each step, `steps` times in all.
        """
        from basins.kernels.driver import drive  # Numba is slow to import

        traps = traps or Traps(np.zeros((1, 0, 0)), np.zeros(count, INDEX))
        ends = [self.row("lanes", name) for name in ("verdict", "culprit", "time", "steps")]
        system = self._system(traps)
        job = Job(
            fixed_rows=np.array(list(self._renewed), INDEX),
            fixed_values=np.array(list(self._renewed.values()), float),
            varying_rows=np.array(list(self.varying), INDEX),
            varying_values=np.array(list(self.varying.values()), float).reshape(len(self.varying), count),
            trap_sets=np.array(traps.sets, float, order="C", copy=None),
            trap_set=np.array(traps.set_of_cell, INDEX),
            times=np.array(times, float),
            watched_rows=np.array(watch, INDEX),
            recorded=np.full((count, len(times) or steps, len(watch)), np.nan),
            final_rows=np.array([*ends, *final], INDEX),
            final=np.zeros((count, len(ends) + len(final))),
        )
        check_in()
        while count and not drive(system, scheme, job, _TERMS_PER_CALL):
            check_in()
        verdicts, culprits, end_times, taken = job.final[:, : len(ends)].T
        return Results(
            verdicts.astype(int), culprits.astype(int), end_times, taken, job.final[:, len(ends) :], job.recorded
        )
