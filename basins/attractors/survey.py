"""The attractors that a batch of cells can reach."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from basins.arguments.per_cell import distinct_cells, select
from basins.attractors.atlas import Atlas
from basins.attractors.invariant_sets import CYCLE, Sets
from basins.attractors.manifold import FINE, Manifold
from basins.attractors.recent import landscapes_of
from basins.circuits.any_model import AnyModel
from basins.names.outcomes import UNDECIDED

NO_ROW = -1


def points_at(manifold: Manifold, sets: Sets, rows: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The point of each row's attractor at its phase. Each is integrated by itself, and so depends on no other."""
    points = sets.point[rows]
    if len(on_cycle := np.flatnonzero(sets.kind[rows] == CYCLE)):
        pairs, which = np.unique(rows[on_cycle] + 1j * phases[on_cycle], return_inverse=True)
        row = pairs.real.astype(int)
        durations = pairs.imag / (2 * np.pi) % 1 * sets.turn[row]
        points[on_cycle] = manifold.follow(sets.point[row], sets.owner[row], deadline=durations, tolerance=FINE).final[
            which
        ]
    return points


class Survey:
    """Of `count` cells that are `alike`. `owner` is each cell's model, and an attractor is a row of the `atlas`.

    Unless it `is_whole`, it knows of fixed points alone.
    """

    def __init__(self, model: AnyModel, count: int, seeds: int | None = None, *, whole: bool = True) -> None:
        first, self.owner = distinct_cells(model, count)
        self.is_whole = whole
        self.manifold = Manifold(select(model, first), len(first))
        self.landscapes = found = landscapes_of(self.manifold, seeds, whole=whole)
        self.manifold.sizes = found.traits.sizes
        self.atlas = Atlas(self.manifold, found.equilibria, found.sets, found.traps)
        self.names: list[str] = found.names.name.tolist()

    def by_cell(self, values: np.ndarray) -> Any:
        """From one value for each model. It is a plain number if there is only one."""
        return values[self.owner] if len(values) > 1 else values.item()

    def _rows_by_model(self, name: str) -> np.ndarray:
        names, owner = self.landscapes.names, self.landscapes.sets.owner
        if name == "active" and self.manifold.is_model:
            high = self._rows_by_model("high")
            return np.where(high == NO_ROW, self._rows_by_model("cycle"), high)
        if name == "lowest":
            is_meant = names.height == 0
        elif name == "highest":
            is_meant = names.height == np.bincount(owner)[owner] - 1
        else:
            is_meant = names.name == name
        rows = np.full(self.manifold.count, NO_ROW)
        rows[owner[is_meant]] = np.flatnonzero(is_meant)
        return rows

    def rows_named(self, names: str | np.ndarray) -> np.ndarray:
        """Each cell's attractor of one name, or of its own, or `NO_ROW`. A start's other words count as names."""
        rows = np.full(len(self.owner), NO_ROW)
        for name in np.unique(names).tolist():
            np.copyto(rows, self._rows_by_model(name)[self.owner], where=np.asarray(names == name))
        return rows

    def codes(self, codes: Mapping[str, int]) -> np.ndarray:
        """Of each row, and last that of any attractor without a code."""
        otherwise = codes.get("other", UNDECIDED)
        return np.array([*(codes.get(name, otherwise) for name in self.names), otherwise], np.int8)
