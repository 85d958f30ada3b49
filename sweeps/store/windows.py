"""A window is a rectangular part of a map, given by a slice along each axis."""

from collections.abc import Iterator
from itertools import product

Window = tuple[slice, ...]

BLOCK = 2**22  # cells to hold in memory at a time


def windows(shape: tuple[int, ...], chunks: tuple[int, ...]) -> Iterator[Window]:
    """Yield the window of each chunk of an array."""
    sides = zip(shape, chunks, strict=True)
    return product(*([slice(i, min(i + step, size)) for i in range(0, size, step)] for size, step in sides))


def shape_of(window: Window) -> tuple[int, ...]:
    return tuple(side.stop - side.start for side in window)
