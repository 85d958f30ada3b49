"""Measure the usual size of each variable, which gives it a scale whatever its unit."""

import numpy as np

from basins.attractors.seeds import at_rest
from basins.vector_field.field import VectorField

_RATES = (0.3, 3.0)  # of x = πτR, at which the variables are measured
_RUNS, _STEPS = 9, (16, 48)  # runs of a third of a rotation and of a whole, which show how large variables get
_LEAST_EFFECT = 1.0  # of a unit of an undriven variable. A weaker one may be flat at 0 only, so it keeps the size 1


def with_measured_sizes(field: VectorField) -> VectorField:
    """Return the field with sizes: the median, over rates near 1/πτ, of where a variable rests or how far it swings."""
    if field.conventions.variable_size or not field.wiring.variables:
        return field.with_sizes(field.conventions.variable_size or 1.0)
    resting, model_index = at_rest(field.with_sizes(1.0), *_RATES, _RUNS)
    points = resting.copy()
    points[:, field.variables] = field.variable_starts[model_index]
    early, late = (field.with_sizes(0.0).flow(points, model_index, most_steps=steps) for steps in _STEPS)
    has_turned = np.abs(late.point[:, field.variables]) < late.peak  # or else it may be running away
    reached = np.fmax(np.where(has_turned, late.peak, early.peak), np.abs(resting[:, field.variables]))
    sizes = np.median(reached.reshape(field.count, _RUNS, -1), axis=1)
    if (sizes > 0).all():
        return field.with_sizes(sizes)
    # A variable that nothing drives counts by its effect: how much of it moves a voltage by 1 in τ.
    of_voltages = field.jacobian(resting[::_RUNS], model_index[::_RUNS], field.variables)[:, : 2 * field.populations]
    effects = np.abs(of_voltages * field.taus.repeat(2, axis=1)[..., None]).max(axis=1)
    return field.with_sizes(np.select([sizes > 0, effects > _LEAST_EFFECT], [sizes, 1 / effects], 1.0))
