"""This module gives scrambled Sobol points, each from its index alone.

Stores rely on a seed's points staying the same for ever. So they come from integer arithmetic and SHAKE-256, not from a
library's generator, and no constant here may change.
"""

import hashlib
from functools import cache

import numpy as np

REPLICATES = 16  # independent scramblings, which take turns. Their spread tells the error of a mean over all
_BITS = 32
_ROUNDS = 4  # of the hash that scrambles

# For each dimension after the first, a primitive polynomial as bits, and the first direction numbers. They are those of
# Joe and Kuo, SIAM J. Sci. Comput. 30, 2635 (2008).
_JOE_KUO = (
    *((3, 1), (7, 1, 3), (11, 1, 3, 1), (13, 1, 1, 1), (19, 1, 1, 3, 3), (25, 1, 3, 5, 13), (37, 1, 1, 5, 5, 17)),
    *((41, 1, 1, 5, 5, 5), (47, 1, 1, 7, 11, 19), (55, 1, 1, 5, 1, 1), (59, 1, 1, 1, 3, 11), (61, 1, 3, 5, 5, 31)),
    *((67, 1, 3, 3, 9, 7, 49), (91, 1, 1, 1, 15, 21, 21), (97, 1, 3, 1, 13, 27, 49), (103, 1, 1, 1, 15, 7, 5)),
    *((109, 1, 3, 1, 15, 13, 25), (115, 1, 1, 5, 5, 19, 61), (131, 1, 3, 7, 11, 23, 15, 103)),
    *((137, 1, 3, 7, 13, 13, 15, 69), (143, 1, 1, 3, 13, 7, 35, 63), (145, 1, 3, 5, 9, 1, 25, 53)),
    *((157, 1, 3, 1, 13, 9, 35, 107), (167, 1, 3, 1, 5, 27, 61, 31), (171, 1, 1, 5, 11, 19, 41, 61)),
    *((185, 1, 3, 5, 3, 3, 13, 69), (191, 1, 1, 7, 13, 1, 19, 1), (193, 1, 3, 7, 5, 13, 19, 59)),
    *((203, 1, 1, 3, 9, 25, 29, 41), (211, 1, 3, 5, 13, 23, 1, 55), (213, 1, 3, 7, 3, 13, 59, 17)),
)
MOST_DIMENSIONS = 1 + len(_JOE_KUO)
_REVERSED_BYTES = np.array([int(f"{byte:08b}"[::-1], 2) for byte in range(256)], np.uint8)


def _reversed_bits(words: np.ndarray) -> np.ndarray:
    return _REVERSED_BYTES[words.byteswap().view(np.uint8)].view(np.uint32)


def _direction_numbers(dimension: int) -> list[int]:
    """Return the odd numbers m of Sobol's recurrence, of which the k-th stands for the fraction m / 2^k."""
    if dimension == 0:
        return [1] * _BITS
    polynomial, *numbers = _JOE_KUO[dimension - 1]
    degree = len(numbers)
    while len(numbers) < _BITS:
        following = numbers[-degree]
        for lag in range(1, degree + 1):
            if polynomial >> (degree - lag) & 1:
                following ^= numbers[-lag] << lag
        numbers.append(following)
    return numbers


@cache
def _directions(dimension: int) -> np.ndarray:
    fractions = [number << (_BITS - k) for k, number in enumerate(_direction_numbers(dimension), 1)]
    return _reversed_bits(np.array(fractions, np.uint32))


def sobol_digits(index: np.ndarray, dimension: int) -> np.ndarray:
    """Return one coordinate of the plain Sobol points as binary digits, with the leading digit in the lowest bit."""
    index = index.astype(np.uint32)
    digits = np.zeros_like(index)
    for bit in range(int(index.max(initial=0)).bit_length()):
        digits ^= (index >> bit & 1) * _directions(dimension)[bit]
    return digits


def _keys(seed: int, dimension: int) -> np.ndarray:
    """Return random words, by (round, summand or factor, replicate)."""
    stream = hashlib.shake_256(f"{seed} {dimension}".encode()).digest(_ROUNDS * 2 * REPLICATES * _BITS // 8)
    return np.frombuffer(stream, "<u4").reshape(_ROUNDS, 2, REPLICATES)


def scrambled_sobol(samples: np.ndarray, dimension: int, seed: int) -> np.ndarray:
    """Return one coordinate, strictly between 0 and 1, of the points with the indices `samples`.

    This is Owen's nested scrambling by a hash, after Laine and Karras. A sum and an even multiple flip each digit by a
    random function of the digits before it. So each point is uniform, and together they stay evenly spread.
    """
    index, replicate = np.divmod(samples, REPLICATES)
    digits = sobol_digits(index, dimension)
    for summands, factors in _keys(seed, dimension):
        digits += summands[replicate]
        digits ^= digits * (factors << 1)[replicate]
    return (_reversed_bits(digits) + 0.5) / 2**_BITS
