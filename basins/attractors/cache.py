"""Keep the attractors of the models that were searched last, so that a model is seldom searched twice."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from basins.arguments.per_cell import keys_of
from basins.attractors.attractor_set import AttractorSet, Part, gathered
from basins.attractors.search import search
from basins.attractors.seeds import default_count
from basins.dynamics.batches import pieces
from basins.vector_field.field import VectorField

_MOST_MODELS, _MOST_BYTES = 8192, 200_000_000
_COPIES_OF_SEEDS = 16  # that a search's working arrays hold at once


@dataclass(eq=False)
class _Entry:
    """An entry is the result of one search, with the key of each model."""

    keys: Sequence[Hashable]
    found: AttractorSet


class _Cache:
    """The cache holds the entries that were used last, for all threads."""

    def __init__(self) -> None:
        self._places: dict[Hashable, tuple[_Entry, int]] = {}
        self._bytes: OrderedDict[_Entry, int] = OrderedDict()
        self._total = 0
        self._lock = threading.Lock()

    def get(self, keys: Sequence[Hashable]) -> list[Part]:
        """Return a part of each entry that holds some of the keys."""
        found: dict[_Entry, list[tuple[int, int]]] = {}
        with self._lock:
            for position, place in enumerate(map(self._places.get, keys)):
                if place:
                    found.setdefault(place[0], []).append((place[1], position))
            for entry in found:
                self._bytes.move_to_end(entry)
        return [Part(entry.found, *np.transpose(pairs)) for entry, pairs in found.items()]

    def put(self, entry: _Entry) -> None:
        with self._lock:
            self._places.update((key, (entry, index)) for index, key in enumerate(entry.keys))
            self._bytes[entry] = entry.found.nbytes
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


kept = _Cache()


def attractors_of(field: VectorField, seeds: int | None = None, *, whole: bool = True) -> AttractorSet:
    """Return the attractors of a field's models, which must all differ, or only their fixed points unless `whole`.

    `seeds` is the number of random starting points, if not the usual one.
    """
    keys = keys_of(field.circuit, field.count, (field.conventions, seeds, whole))
    parts = kept.get(keys)
    missing = np.setdiff1d(np.arange(field.count), np.concatenate([[], *(part.places for part in parts)]))
    numbers_each = _COPIES_OF_SEEDS * (seeds or default_count(field)) * field.dimension
    for some in pieces(len(missing), numbers_each) if len(missing) else ():
        places = missing[some]
        found = search(field.select(places), seeds, whole=whole)
        kept.put(_Entry([keys[model] for model in places.tolist()], found))
        parts.append(Part(found, np.arange(len(places)), places))
    return gathered(field, parts)
