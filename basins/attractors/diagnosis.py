"""Why a search has found no attractor at all."""

import numpy as np

from basins.attractors.manifold import Manifold
from basins.dynamics.faults import FAULTS, cause_of

_STEPS = (2_000, 32_000)  # of two runs from one start: some eighty turns, and sixteen times as many
_GROWTH = 4.0  # of a variable's greatest size between them. A steady drift gives 16, and anything bounded about 1


def why_none(manifold: Manifold) -> str:
    """What goes wrong in a run of the first model from W = 1, or nothing if that shows no fault."""
    point = np.zeros((1, manifold.dimension))
    point[:, manifold.x] = 1.0
    point[:, manifold.variables] = manifold.starts[0]
    wiring = manifold.equations.wiring
    size_rows = [manifold.equations.row("variables", "size", v) for v in range(len(wiring.variables))]
    short, long = (manifold.follow(point, np.zeros(1, int), None, size_rows, most_steps=steps) for steps in _STEPS)
    if long.verdicts[0] in FAULTS:
        return cause_of(wiring, long.verdicts[0], long.culprits[0])
    early, late = (run.final[0, manifold.dimension :] for run in (short, long))
    growing = [name for name, grows in zip(wiring.variables, late > _GROWTH * early, strict=True) if grows]
    return f"the variable {growing[0]} keeps growing. Check the signs in its slope" if growing else ""
