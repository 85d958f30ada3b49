"""The landscapes of any models: those that were found lately, and a search for the others."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from basins.arguments.per_cell import keys_of, select
from basins.attractors.batches import pieces
from basins.attractors.landscape import Landscapes, landscapes_from
from basins.attractors.manifold import Manifold
from basins.attractors.search import search, search_fixed_points
from basins.attractors.seeds import default_count
from basins.circuits.any_model import AnyModel

_MOST_MODELS, _MOST_BYTES = 8192, 200_000_000
_COPIES_OF_SEEDS = 16  # that a search's working arrays hold at once


@dataclass(eq=False)
class _Entry:
    """The result of one search, with the key of each model."""

    keys: Sequence[Hashable]
    landscapes: Landscapes


class _Kept:
    """The entries that were used last, for all threads."""

    def __init__(self) -> None:
        self._places: dict[Hashable, tuple[_Entry, int]] = {}
        self._bytes: OrderedDict[_Entry, int] = OrderedDict()
        self._total = 0
        self._lock = threading.Lock()

    def get(self, keys: Sequence[Hashable]) -> dict[_Entry, list[tuple[int, int]]]:
        """For each entry that holds some of the keys: where each stands among them, and where in it."""
        found: dict[_Entry, list[tuple[int, int]]] = {}
        with self._lock:
            for position, place in enumerate(map(self._places.get, keys)):
                if place:
                    found.setdefault(place[0], []).append((position, place[1]))
            for entry in found:
                self._bytes.move_to_end(entry)
        return found

    def put(self, entry: _Entry) -> None:
        with self._lock:
            self._places.update((key, (entry, index)) for index, key in enumerate(entry.keys))
            self._bytes[entry] = entry.landscapes.nbytes
            self._total += self._bytes[entry]
            while len(self._bytes) > 1 and self._is_full():
                self._drop_oldest()

    def _is_full(self) -> bool:
        return max(len(self._places), len(self._bytes)) > _MOST_MODELS or self._total > _MOST_BYTES

    def _drop_oldest(self) -> None:
        entry, size = self._bytes.popitem(last=False)
        self._total -= size
        for index, key in enumerate(entry.keys):
            if self._places.get(key) == (entry, index):  # or else another thread has found it too
                del self._places[key]

    def clear(self) -> None:
        with self._lock:
            self._places.clear()
            self._bytes.clear()
            self._total = 0


kept = _Kept()


def _find(manifold: Manifold, seeds: int | None, whole: bool) -> Landscapes:
    with np.errstate(all="ignore"):  # what is not finite fails its tests
        if whole:
            return landscapes_from(*search(manifold, seeds))
        atlas, _ = search_fixed_points(manifold, seeds)
        return landscapes_from(atlas, np.ones(manifold.count, bool))


def landscapes_of(manifold: Manifold, seeds: int | None = None, *, whole: bool = True) -> Landscapes:
    """Of the manifold's models, with their fixed points alone unless `whole`.

    `seeds` is the number of random starting points, if not the usual one.
    """
    keys = keys_of(manifold.model, manifold.count, (seeds, whole))
    parts, positions = [], [np.zeros(0, int)]
    for entry, pairs in kept.get(keys).items():
        position, index = np.transpose(pairs)
        parts.append(entry.landscapes.of(index))
        positions.append(position)
    missing = np.setdiff1d(np.arange(manifold.count), np.concatenate(positions))
    numbers_each = _COPIES_OF_SEEDS * (seeds or default_count(manifold)) * manifold.dimension
    for part in pieces(len(missing), numbers_each) if len(missing) else ():
        position = missing[part]
        found = _find(Manifold(select(manifold.model, position), len(position)), seeds, whole)
        kept.put(_Entry([keys[model] for model in position.tolist()], found))
        parts.append(found)
        positions.append(position)
    every = Landscapes.joined(parts) if len(parts) > 1 else parts[0]
    return every.of(np.argsort(np.concatenate(positions)))


def landscape_of(model: AnyModel, seeds: int | None = None) -> Landscapes:
    return landscapes_of(Manifold(model), seeds)
