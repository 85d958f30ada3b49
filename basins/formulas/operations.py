"""List all that a formula can do, with each operation's value, instruction and derivative."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from basins.kernels import opcodes


class Operation(NamedTuple):
    """An operation on a, or on a and b. Its `partials` by each are formulas of those, and of its own value f."""

    function: Callable[..., Any]
    opcode: int | None = None  # conditions have none: the kernel is given their margins
    partials: tuple[str, ...] = ()


FUNCTIONS = {
    "exp": Operation(np.exp, opcodes.EXP, ("f",)),
    "log": Operation(np.log, opcodes.LOG, ("1/a",)),
    "sqrt": Operation(np.sqrt, opcodes.SQRT, ("0.5/f",)),
    "tanh": Operation(np.tanh, opcodes.TANH, ("1 - f^2",)),
    "sin": Operation(np.sin, opcodes.SIN, ("cos(a)",)),
    "cos": Operation(np.cos, opcodes.COS, ("-sin(a)",)),
    "abs": Operation(np.abs, opcodes.ABS, ("2*a_is_larger - 1",)),
    "min": Operation(np.minimum, opcodes.MIN, ("1 - a_is_larger", "a_is_larger")),
    "max": Operation(np.maximum, opcodes.MAX, ("a_is_larger", "1 - a_is_larger")),
}
OF_SEVERAL = ("min", "max")  # the other functions take one argument
ARITHMETIC = {
    "+": Operation(np.add, opcodes.ADD, ("1", "1")),
    "-": Operation(np.subtract, opcodes.SUBTRACT, ("1", "-1")),
    "*": Operation(np.multiply, opcodes.MULTIPLY, ("b", "a")),
    "/": Operation(np.divide, opcodes.DIVIDE, ("1/b", "-f/b")),
    "^": Operation(np.power, opcodes.POWER, ("b*a^(b - 1)", "f*log(a)")),
    "negate": Operation(np.negative, opcodes.NEGATE, ("-1",)),
    # Only derivatives use these: a product that is 0 where it is not finite, and 1 where a is above b (or above 0).
    "chain": Operation(lambda a, b: np.nan_to_num(a * b, posinf=0, neginf=0), opcodes.CHAIN, ("b", "a")),
    "larger": Operation(lambda a, b: np.heaviside(a - b, 0), opcodes.LARGER),
}
COMPARISONS = {
    "<": Operation(np.less),
    "<=": Operation(np.less_equal),
    ">": Operation(np.greater),
    ">=": Operation(np.greater_equal),
    "==": Operation(np.equal),
}
LOGIC = {"and": Operation(np.logical_and), "or": Operation(np.logical_or), "not": Operation(np.logical_not)}
OPERATIONS = FUNCTIONS | ARITHMETIC | COMPARISONS | LOGIC

# Features are properties of an attractor or of a whole run. These take a formula, and `first` a condition.
ATTRACTOR_FEATURES = ("mean", "min", "max", "period")
FEATURES = (*ATTRACTOR_FEATURES, "phase_shift", "first")
BARE_FEATURES = ("period", "phase_shift")

KEYWORDS = frozenset([*FUNCTIONS, *LOGIC, *FEATURES, "pi"])
