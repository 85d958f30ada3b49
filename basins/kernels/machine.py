"""Evaluate formulas on a register machine, on all lanes at once. A new circuit is new data, not new code."""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from basins.kernels import opcodes
from basins.kernels.elementary import exponential, hyperbolic_tangent, log_ratio, sine
from basins.kernels.flags import entry, inline
from basins.kernels.layout import LANES, Array, Matrices
from basins.kernels.matrix_product import multiply
from basins.kernels.simd import Mask, Real, align_stack, flags_of, get, lanes_of, put, sqrt, where

# Beyond these, the series on lanes would meet the ends of the floats' range.
_LARGEST_EXPONENT, _LEAST_ARGUMENT, _LARGEST_ARGUMENT = 700.0, 1e-300, 1e300
_LARGEST_ANGLE = 1e6  # beyond it, the multiples of π that a sine takes off are not exact
_EVERY_LANE = 2**LANES - 1


@inline
def _by_the_system(operation: int, a: float, b: float) -> float:
    """Apply the system's own function, which is right in every corner."""
    if operation == opcodes.EXP:
        return math.exp(a)
    if operation == opcodes.LOG:
        return math.log(a)
    if operation == opcodes.SIN:
        return math.sin(a)
    if operation == opcodes.COS:
        return math.cos(a)
    if operation == opcodes.ATAN:
        return math.atan(a)
    if operation == opcodes.ERF:
        return math.erf(a)
    return math.pow(a, b)


@inline
def _by_series(operation: int, a: Real, b: Real) -> tuple[Real, Mask]:
    """Return the values of exp, log or a power, and the lanes in which they hold."""
    holds = lanes_of(0.0) == 0
    if operation != opcodes.EXP:
        holds = (a > _LEAST_ARGUMENT) & (a < _LARGEST_ARGUMENT)
        a = log_ratio(a, lanes_of(1.0))
        if operation == opcodes.LOG:
            return a, holds
        a *= b
    return exponential(a), holds & (abs(a) < _LARGEST_EXPONENT)


@inline
def _transcendental(operation: int, target: Array, a: Array, b: Array, busy: int) -> None:
    """Apply a function, lane by lane where no series serves. The target may be an operand's register."""
    values, holds = lanes_of(0.0), lanes_of(0.0) > 0
    if operation < opcodes.TANH:
        values, holds = _by_series(operation, get(a), get(b))
    elif operation <= opcodes.COS:
        values = sine(get(a), 1.0 if operation == opcodes.COS else 0.0)
        holds = (abs(get(a)) > _LEAST_ARGUMENT) & (abs(get(a)) < _LARGEST_ANGLE)
    left = (_EVERY_LANE ^ flags_of(holds)) & busy
    while left:
        j = trailing_zeros(left)
        target[j] = _by_the_system(operation, a[j], b[j])
        left &= left - 1
    put(target, where(holds, values, get(target)))


@inline
def execute(instructions: Array, matrices: Matrices, rows: Array, busy: int) -> None:
    """Run a program. Only the lanes whose bits are set in `busy` are sure to get their results."""
    for i in range(len(instructions)):
        operation, target = instructions[i, 0], rows[instructions[i, 1]]
        a, b, c = rows[instructions[i, 2]], rows[instructions[i, 3]], rows[instructions[i, 4]]
        if operation == opcodes.PRODUCT_PLUS:
            put(target, get(a) * get(b) + get(c))
        elif operation == opcodes.PRODUCT_MINUS:
            put(target, get(a) * get(b) - get(c))
        elif operation == opcodes.MINUS_PRODUCT:
            put(target, get(c) - get(a) * get(b))
        elif operation == opcodes.MULTIPLY:
            put(target, get(a) * get(b))
        elif operation == opcodes.ADD:
            put(target, get(a) + get(b))
        elif operation == opcodes.SUBTRACT:
            put(target, get(a) - get(b))
        elif operation == opcodes.COPY:
            put(target, get(a))
        elif operation >= opcodes.MATRIX:
            number, vector = operation - opcodes.MATRIX, rows[instructions[i, 2] : instructions[i, 3] + 1]
            multiply(matrices.by_row[number], matrices.blocks[number], vector, rows[instructions[i, 1] :], busy)
        elif operation == opcodes.DIVIDE:
            put(target, get(a) / get(b))
        elif operation == opcodes.NEGATE:
            put(target, -get(a))
        elif operation == opcodes.CHAIN:
            product = get(a) * get(b)
            put(target, where(abs(product) < math.inf, product, 0.0))
        elif operation == opcodes.LARGER:
            put(target, where(get(a) > get(b), 1.0, 0.0))
        elif operation == opcodes.ABS:
            put(target, abs(get(a)))
        elif operation == opcodes.SQRT:
            put(target, sqrt(get(a)))
        elif operation == opcodes.MIN:  # NaN passes neither comparison, and so survives
            put(target, where(get(a) <= get(b), get(a), where(get(a) > get(b), get(b), math.nan)))
        elif operation == opcodes.MAX:
            put(target, where(get(a) >= get(b), get(a), where(get(a) < get(b), get(b), math.nan)))
        elif operation == opcodes.TANH:
            put(target, hyperbolic_tangent(get(a)))
        else:
            _transcendental(operation, target, a, b, busy)


@entry
def evaluate(
    instructions: Array,
    matrices: Matrices,
    rows: Array,
    value_rows: Array,
    values: Array,
    unit_rows: Array,
    outputs: Array,
    results: Array,
) -> None:
    """Run a program on each point's `values`, and fill the `results` by (point, direction, output).

    Each direction sets one of the `unit_rows` to 1 and the others to 0.
    """
    align_stack()
    directions = results.shape[1]
    for first in range(0, len(values) * directions, LANES):
        lanes = min(LANES, len(values) * directions - first)
        for j in range(lanes):
            point, direction = divmod(first + j, directions)
            for r in range(len(value_rows)):
                rows[value_rows[r], j] = values[point, r]
            for r in range(len(unit_rows)):
                rows[unit_rows[r], j] = r == direction
        execute(instructions, matrices, rows, (1 << lanes) - 1)
        for j in range(lanes):
            point, direction = divmod(first + j, directions)
            for r in range(len(outputs)):
                results[point, direction, r] = rows[outputs[r], j]
