"""Multiply a network's matrix with a vector in every lane.

The matrix is the same in all lanes. If few are busy, they are served one by one, with the matrix's rows on the lanes
instead. Either way adds the same products in the same order, so a cell's result does not depend on its neighbours.
"""

from numba.cpython.unsafe.numbers import trailing_zeros

from basins.kernels.flags import inline
from basins.kernels.layout import LANES, Array
from basins.kernels.opcodes import ROWS_AT_ONCE
from basins.kernels.simd import get, lanes_of, put

FOLDED = -1  # in place of the busy lanes: they hold one vector between them, row after row
_FEW_LANES = LANES // 6  # one lane by itself costs about a tenth of all at once, and more once the cache overflows


@inline
def _in_all_lanes(matrix: Array, vector: Array, result: Array) -> None:
    for i in range(0, len(vector), ROWS_AT_ONCE):
        first = second = third = lanes_of(0.0)
        for j in range(len(vector)):
            element = get(vector[j])
            first += matrix[i, j] * element
            second += matrix[i + 1, j] * element
            third += matrix[i + 2, j] * element
        put(result[i], first)
        put(result[i + 1], second)
        put(result[i + 2], third)


@inline
def _in_one_lane(blocks: Array, vector: Array, result: Array, lane: int) -> None:
    count, spare = len(vector), result[len(vector)]
    for i in range(0, count, LANES):
        total = lanes_of(0.0)
        for j in range(count):
            total += get(blocks[i * count + j * LANES :]) * vector[j, lane]
        put(spare, total)
        for k in range(min(LANES, count - i)):
            result[i + k, lane] = spare[k]


@inline
def _across_lanes(blocks: Array, count: int, vector: Array, result: Array) -> None:
    for i in range(len(vector)):
        total = lanes_of(0.0)
        for row in range(len(vector)):
            first = (i * count + row * LANES) * LANES
            for lane in range(min(LANES, count - row * LANES)):
                total += get(blocks[first + lane * LANES :]) * vector[row, lane]
        put(result[i], total)


@inline
def _are_few(lanes: int) -> bool:
    for _ in range(_FEW_LANES):
        lanes &= lanes - 1
    return lanes == 0


@inline
def multiply(matrix: Array, blocks: Array, vector: Array, result: Array, busy: int) -> None:
    """Fill the `result` in the lanes whose bits are set in `busy`. The `Matrices` say how both forms are laid out."""
    if busy == FOLDED:
        _across_lanes(blocks, matrix.shape[1], vector, result)
        return
    if not _are_few(busy):
        _in_all_lanes(matrix, vector, result)
        return
    while busy:
        _in_one_lane(blocks, vector, result, trailing_zeros(busy))
        busy &= busy - 1
