"""Keep seeds of a population with heterogeneity to the states that its neurons can be in.

The weights of its poles are large and cancel. Poles with independent values would add up to a wild W.
"""

import numpy as np

from basins.vector_field.field import VectorField


def at_one_input(field: VectorField, points: np.ndarray, model_index: np.ndarray) -> np.ndarray:
    """Give the poles of each population the x at which they rest under one current.

    It is that at which a Cauchy population of the same width would have the x that they all have so far.
    """
    if not field.wiring.has_poles:
        return points
    wiring, points = field.wiring, points.copy()
    half_widths = iter(field.by_model(field.constants.half_widths)[model_index].T)
    for poles, parts in zip(wiring.poles, wiring.parts, strict=True):
        if poles:
            half_width, columns = next(half_widths)[:, None], 2 * np.array(parts)
            current = points[:, columns] ** 2 - (half_width / (2 * points[:, columns])) ** 2
            at_rest = np.sqrt(current + half_width * np.array(poles.places)).real
            points[:, columns] = np.where(half_width > 0, at_rest, points[:, columns])
    return points


def alike_in_poles(field: VectorField, offsets: np.ndarray) -> np.ndarray:
    """Return offsets of points in which all poles of a population move as the first does."""
    firsts = 2 * np.array(field.first_parts)[field.wiring.owners]
    return offsets[:, np.r_[np.add.outer(firsts, [0, 1]).ravel(), field.variables]]
