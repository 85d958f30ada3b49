"""Why an integration could not go on, in words."""

from basins.circuits.any_model import is_a_models
from basins.circuits.wiring import Wiring
from basins.dynamics.backend.equations import MOST_ROOM
from basins.kernels.layout import BROKE_DOWN, NEGATIVE_GAMMA, NOT_A_NUMBER, OUT_OF_COHORTS

FAULTS = (BROKE_DOWN, NOT_A_NUMBER, NEGATIVE_GAMMA, OUT_OF_COHORTS)


def cause_of(wiring: Wiring, verdict: int, culprit: int) -> str:
    """The cause of one of the `FAULTS`, and what to do."""
    populations = wiring.populations
    if verdict == OUT_OF_COHORTS:
        return f"over {MOST_ROOM:,} repeats of a reset differ at once. Try a longer period, or a larger gamma"
    if is_a_models(wiring):
        return (
            "the neurons fire too closely together, or the synapse is too fast. "
            "Try a wider or lower reset, a larger gamma or tau_s, or a network"
        )
    if verdict == NEGATIVE_GAMMA:
        return f"gamma of population {populations[culprit]} turned negative. Keep it above 0, as with abs or max"
    if verdict == NOT_A_NUMBER:
        places = [
            *(f"a formula of population {n}" for n in populations),
            *(f"the slope of {n}" for n in wiring.variables),
        ]
        return f"{places[culprit]} is NaN or infinite. Keep the arguments of sqrt, log, ^ and / in range, as with max"
    return (
        "the neurons fire too closely together, or a variable is too fast or grows without bound. "
        "Try a wider or lower reset, a larger gamma, or a definition in place of a fast variable"
    )
