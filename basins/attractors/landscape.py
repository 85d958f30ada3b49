"""All that is known of some models' attractors, in tables that can be cut and joined by model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from basins.attractors.atlas import Atlas
from basins.attractors.batches import Rows, join, take
from basins.attractors.ellipsoids import Ellipsoids
from basins.attractors.equilibria import Equilibria
from basins.attractors.gains import lifetimes, with_gains
from basins.attractors.invariant_sets import FIXED_POINT, Sets
from basins.attractors.naming import Names, names_of

TIME_CONSTANTS = 40  # after so many of its slowest, only a cell within rounding error of a boundary has not settled
_MOST_TURNS = 2000  # near a Hopf point the decay is slower than that, but the traps are wide


class Traits(NamedTuple):
    """Of each model."""

    sizes: np.ndarray  # of the variables
    forgetting: np.ndarray  # the time in which the neurons surely forget their voltages
    settling: np.ndarray  # the time that a cell may need to settle, which is no less
    is_unfinished: np.ndarray  # some seeds came to no attractor that could be confirmed


def _rows_of(rows: Rows, models: np.ndarray) -> tuple[Rows, np.ndarray]:
    """The rows of these models, model by model and with the owners counted anew, and where they stood."""
    order = np.argsort(rows.owner, kind="stable")
    first, end = np.searchsorted(rows.owner[order], [models, models + 1])
    owner = np.arange(len(models)).repeat(end - first)
    shifts = end - np.cumsum(end - first)
    index = order[np.arange(len(owner)) + shifts[owner]]
    return take(rows, index)._replace(owner=owner), index


def _joined(tables: Sequence[Rows], column: str, counts: Sequence[int]) -> Rows:
    """With the numbers in a column counted on from one table to the next."""
    shifts = np.cumsum([0, *counts[:-1]]).repeat([len(table.owner) for table in tables])
    whole = join(tables)
    return whole._replace(**{column: getattr(whole, column) + shifts})


class Landscapes(NamedTuple):
    equilibria: Equilibria
    sets: Sets
    names: Names  # of the sets
    traps: Ellipsoids
    traits: Traits

    @property
    def rows(self) -> dict[str, int]:
        """Of a single model: each name's row in `sets`, in the order in which users see them."""
        order = np.argsort(self.names.place)
        return dict(zip(self.names.name[order].tolist(), order.tolist(), strict=True))

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for table in self for column in table)

    def of(self, models: np.ndarray) -> "Landscapes":
        """Those of some different models, in their order."""
        sets, index = _rows_of(self.sets, models)
        new_row = np.zeros(len(self.sets.owner), int)
        new_row[index] = np.arange(len(index))
        traps, _ = _rows_of(self.traps, models)
        traps = traps._replace(attractor=new_row[traps.attractor])
        equilibria, _ = _rows_of(self.equilibria, models)
        return Landscapes(equilibria, sets, take(self.names, index), traps, take(self.traits, models))

    @classmethod
    def joined(cls, parts: Sequence["Landscapes"]) -> "Landscapes":
        equilibria, sets, names, traps, traits = zip(*parts, strict=True)
        models = [len(own.settling) for own in traits]
        attractors = _joined(traps, "attractor", [len(own.owner) for own in sets]).attractor
        return cls(
            _joined(equilibria, "owner", models),
            _joined(sets, "owner", models),
            join(names),
            _joined(traps, "owner", models)._replace(attractor=attractors),
            join(traits),
        )


def _longest_times(atlas: Atlas, lifetime: np.ndarray) -> np.ndarray:
    """Of each model: to forget the voltages, and for the slowest direction to decay as well."""
    sets = atlas.sets
    forgetting = TIME_CONSTANTS * lifetime
    decay = np.minimum(TIME_CONSTANTS / np.abs(sets.exponent), _MOST_TURNS * sets.turn)
    slowest = np.where(sets.kind == FIXED_POINT, 1 / np.abs(sets.spectrum).min(axis=1), sets.turn)
    settling = np.fmax.reduce([forgetting, decay, TIME_CONSTANTS * slowest])
    times = np.zeros((atlas.manifold.count, 2))
    np.fmax.at(times, sets.owner, np.column_stack([forgetting, settling]))
    return times.T


def landscapes_from(atlas: Atlas, is_unfinished: np.ndarray) -> Landscapes:
    """Name what a search has found, and make its traps fit for cells off the manifold."""
    lifetime = lifetimes(atlas.manifold, atlas.sets)
    traps = with_gains(atlas.manifold, atlas.traps, atlas.sets, lifetime)
    forgetting, settling = _longest_times(atlas, lifetime)
    traits = Traits(atlas.manifold.sizes, forgetting, settling, is_unfinished)
    return Landscapes(atlas.equilibria, atlas.sets, names_of(atlas), traps, traits)
