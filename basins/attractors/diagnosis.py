"""Explain why a search has found no attractor at all."""

import numpy as np

from basins.dynamics.results import is_fault
from basins.vector_field.faults import cause_of
from basins.vector_field.field import VectorField

_STEPS = (2_000, 32_000)  # of two runs from one start: some eighty rotations, and sixteen times as many
_GROWTH = 4.0  # of a variable's greatest size between them. A steady drift gives 16, and anything bounded about 1


def why_none(field: VectorField) -> str:
    """Say what goes wrong in a run of the first model from W = 1, or nothing if that shows no fault."""
    point = np.zeros((1, field.dimension))
    point[:, field.x] = 1.0
    point[:, field.variables] = field.variable_starts[0]
    short, long = (field.flow(point, np.zeros(1, int), most_steps=steps) for steps in _STEPS)
    if is_fault(long.code[0]):
        return cause_of(field, long.code[0], long.culprit[0])
    growing = np.flatnonzero(long.peak[0] > _GROWTH * short.peak[0])
    if not len(growing):
        return ""
    return f"the variable {field.wiring.variables[growing[0]]} keeps growing. Check the signs in its slope"
