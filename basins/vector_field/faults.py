"""Say in words why an integration could not go on, and what to do."""

from basins.dynamics.results import MOST_COHORTS, ReturnCode
from basins.vector_field.field import VectorField


def cause_of(field: VectorField, code: int, culprit: int) -> str:
    populations = field.wiring.populations
    if code == ReturnCode.OUT_OF_COHORTS:
        return f"over {MOST_COHORTS:,} repeats of a reset differ at once. Try a longer period, or a larger gamma"
    if field.conventions.cause_of_faults:
        return field.conventions.cause_of_faults
    if code == ReturnCode.NEGATIVE_GAMMA:
        return f"gamma of population {populations[culprit]} turned negative. Keep it above 0, as with abs or max"
    if code == ReturnCode.NOT_A_NUMBER:
        places = [f"a formula of population {name}" for name in populations]
        places += [f"the slope of {name}" for name in field.wiring.variables]
        return f"{places[culprit]} is NaN or infinite. Keep the arguments of sqrt, log, ^ and / in range, as with max"
    return (
        "the neurons fire too closely together, or a variable is too fast or grows without bound. "
        "Try a wider or lower reset, a larger gamma, or a definition in place of a fast variable"
    )
