import itertools

import numba
import numpy as np
import pytest

from basins.backend.matrices import matrices_of
from basins.formulas.graph import Graph
from basins.formulas.program import compile_program
from basins.formulas.syntax import parse
from basins.kernels.layout import LANES
from basins.kernels.machine import execute

CORNERS = [0.0, -0.0, 1.0, -1.0, 2.0, 0.5, -3.0, 5e-324, 1e-305, 1e305, 709.7, -709.7, -745.0, 800.0, np.inf, np.nan]
FUNCTIONS = {
    "exp(a)": lambda a, b: np.exp(a),
    "log(a)": lambda a, b: np.log(a),
    "tanh(a)": lambda a, b: np.tanh(a),
    "sin(a)": lambda a, b: np.sin(a),
    "cos(a)": lambda a, b: np.cos(a),
    "a^b": np.power,
    "(-a)^(-b)": lambda a, b: np.power(-a, -b),  # whose result takes an operand's register
}


@numba.njit
def _execute_each(instructions, matrices, blocks):
    for i in range(len(blocks)):
        execute(instructions, matrices, blocks[i], -1)


def by_the_machine(text, a, b):
    graph = Graph(2)
    program = compile_program(graph, [graph.add(parse(text), {"a": 0, "b": 1})])
    blocks = np.zeros((len(a) // LANES, program.registers, LANES))
    blocks[:, 0], blocks[:, 1] = a.reshape(-1, LANES), b.reshape(-1, LANES)
    _execute_each(program.instructions, matrices_of(program, None), blocks)
    return blocks[:, program.outputs[0]].ravel()


def operands():
    random = np.random.default_rng(0)
    a = random.normal(size=8192) * 10.0 ** random.integers(-12, 3, 8192)
    a[::8] = 1 + a[::8] / 1000
    pairs = np.vstack([np.column_stack([a, random.normal(size=8192) * 3]), [*itertools.product(CORNERS, repeat=2)]])
    return random.permutation(pairs).T


@pytest.mark.parametrize("text", FUNCTIONS)
def test_functions_match_numpy_in_every_corner(text):
    a, b = operands()
    found = by_the_machine(text, a, b)
    with np.errstate(all="ignore"):
        expected = FUNCTIONS[text](a, b)
        # A power is exp(b log a), so the rounding of that product counts.
        exponent = np.nan_to_num(np.abs(np.log(np.abs(expected))), posinf=0) if "^" in text else 0
        is_close = np.isfinite(expected) & (np.abs(found - expected) <= 1e-15 * (1 + exponent) * np.abs(expected))
    np.testing.assert_array_equal(found[~is_close], expected[~is_close])


@pytest.mark.parametrize("text", FUNCTIONS)
def test_a_value_does_not_depend_on_the_other_lanes(text):
    a, b = operands()
    alone = by_the_machine(text, a.repeat(LANES), b.repeat(LANES))[::LANES]
    np.testing.assert_array_equal(by_the_machine(text, a, b), alone)
