"""Say in words why an integration could not go on, or why no run comes to an attractor, and what to do."""

import numpy as np

from basins.dynamics.results import MOST_COHORTS, ReturnCode, is_fault
from basins.vector_field.field import VectorField

_STEPS = (2_000, 32_000)  # of two runs from one start: some eighty rotations, and sixteen times as many
_GROWTH = 4.0  # of a variable's greatest size between them. A steady drift gives 16, and anything bounded about 1


def cause_of(field: VectorField, code: int, culprit: int) -> str:
    populations = field.wiring.populations
    if code == ReturnCode.OUT_OF_COHORTS:
        return f"over {MOST_COHORTS:,} repeats of a reset differ at once. Try a longer period, or a larger gamma"
    if field.conventions.cause_of_faults:
        return field.conventions.cause_of_faults
    if code == ReturnCode.NEGATIVE_GAMMA:
        return f"gamma of population {populations[culprit]} turned negative. Keep it above 0, as with abs or max"
    if code == ReturnCode.RAN_AWAY:
        name = field.wiring.variables[culprit - len(populations)]
        return f"the variable {name} grows without bound. Check the signs in its slope, or give it a decay"
    if code == ReturnCode.NOT_A_NUMBER:
        places = [f"a formula of population {name}" for name in populations]
        places += [f"the slope of {name}" for name in field.wiring.variables]
        return f"{places[culprit]} is NaN or infinite. Keep the arguments of sqrt, log, ^ and / in range, as with max"
    return (
        "the neurons fire too closely together, or a variable is too fast. "
        "Try a wider or lower reset, a larger gamma, or a definition in place of a fast variable"
    )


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
