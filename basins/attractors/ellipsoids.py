"""Ellipsoids around attractors: their shapes, points on their surfaces, and their rows for the kernel."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from basins.attractors.batches import by_owner, join, length, take
from basins.attractors.equilibria import scaled_jacobians
from basins.attractors.invariant_sets import CYCLE, FIXED_POINT, OUTLINE, Sets
from basins.attractors.manifold import Manifold
from basins.kernels.layout import FENCE, LABEL, RADIUS, SIDE, SKEW, TRAP_HEAD, trap_rows

_ON_CYCLE, _ON_APERIODIC = 2, 8  # balls. A trajectory on a torus or chaos meets each one only now and then
_SLOW_TURNS = 3.0  # a cycle whose decay takes more turns than this gains nothing from a second ball
_RANDOM_DIRECTIONS = 48
_DAMPING = 0.1  # of the slowest eigenvalue's size, added so that the shape stays round where a focus barely decays
_DOUBLINGS = 40  # of the time over which the Lyapunov integral runs; enough for eigenvalues 1e20 apart
_THINNEST = 1e-8  # the least eigenvalue of a shape's quadratic form, as a share of the greatest
_STIFF = 20  # beyond this ratio of eigenvalues a Lyapunov ellipsoid is a needle, whose tips limit it; a ball helps then
_LEAST_RATE = 1e-6  # of the centre's: a sample with a negative rate moves to this one
_FAR_AHEAD = 1e300  # as the side of a section, before the first look


class Ellipsoids(NamedTuple):
    """The points p with |matrix (p − centre)| < radius."""

    owner: np.ndarray
    attractor: np.ndarray  # its row in the table of attractors
    centre: np.ndarray
    matrix: np.ndarray  # upper triangular
    normal: np.ndarray  # of the section through a point of an orbit, in the matrix's measure; 0 at a fixed point
    radius: np.ndarray
    gains: np.ndarray  # how far a unit of each population's spread can move a point, in that measure

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Of points by (ellipsoid, any, coordinate)."""
        return length((points - self.centre[:, None]) @ self.matrix.swapaxes(1, 2))


def _lyapunov_forms(jacobians: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
    """P with JᵀP + PJ = −1, by Smith's doubling, which unlike SciPy's solver takes many matrices at once."""
    identity, sizes = np.eye(jacobians.shape[1]), np.abs(eigenvalues)[..., None]
    slowest, fastest = sizes.min(axis=1, keepdims=True), sizes.max(axis=1, keepdims=True)
    damped = (jacobians - _DAMPING * slowest * identity) / np.sqrt(slowest * fastest)
    inverse = np.linalg.inv(identity - damped)
    forms, step = inverse.swapaxes(1, 2) @ inverse, inverse @ (identity + damped)
    for _ in range(_DOUBLINGS):
        if not step.any():
            break
        forms = forms + step.swapaxes(1, 2) @ forms @ step
        step = step @ step
        step[np.abs(step) < 1e-100] = 0  # subnormal numbers are slow
    forms = np.where(np.isfinite(forms).all(axis=(1, 2), keepdims=True), forms, identity)
    return forms / np.linalg.eigvalsh(forms)[:, -1, None, None] + _THINNEST * identity


def balls(manifold: Manifold, sets: Sets, index: np.ndarray, anchor: Any) -> Ellipsoids:
    owner, centre, scales = sets.owner[index], sets.outline[index, anchor], sets.scales[index]
    heading = manifold.velocity(centre, owner) / scales
    normal = np.where((sets.kind[index] == FIXED_POINT)[:, None], 0.0, heading / length(heading)[:, None] / scales)
    matrix = np.eye(manifold.dimension) / scales[:, None]
    return Ellipsoids(
        owner, index, centre, matrix, normal, np.ones(len(index)), np.zeros((len(index), manifold.populations))
    )


def shapes_of(manifold: Manifold, sets: Sets, index: np.ndarray) -> Ellipsoids:
    """For the attractors `index`: a fixed point's Lyapunov ellipsoid, or balls in the scales along an orbit."""
    fixed, moving = index[sets.kind[index] == FIXED_POINT], index[sets.kind[index] != FIXED_POINT]
    round_ones = balls(manifold, sets, fixed, 0)
    forms = _lyapunov_forms(scaled_jacobians(manifold, round_ones.centre, round_ones.owner), sets.spectrum[fixed])
    fitted = round_ones._replace(matrix=np.linalg.cholesky(forms).swapaxes(1, 2) @ round_ones.matrix)
    sizes = np.abs(sets.spectrum[fixed])
    is_stiff = sizes.max(axis=1) > _STIFF * sizes.min(axis=1)
    every = np.where(sets.kind[moving] == CYCLE, OUTLINE // _ON_CYCLE, OUTLINE // _ON_APERIODIC)
    every[(sets.kind[moving] == CYCLE) & ((sets.exponent * sets.turn)[moving] > -1 / _SLOW_TURNS)] = OUTLINE
    which, anchor = np.nonzero(np.arange(OUTLINE) % every[:, None] == 0)
    return join([fitted, take(round_ones, is_stiff), balls(manifold, sets, moving[which], anchor)])


def axis_directions(dimension: int) -> np.ndarray:
    return np.vstack([np.eye(dimension), -np.eye(dimension)])


@lru_cache
def dense_directions(dimension: int) -> tuple[np.ndarray, float]:
    """Points on the unit sphere, and the radius of a ball that any convex basin holds if it holds those and the axes.

    In two and three dimensions they lie evenly, with some room to spare. In more, no number of points would cover the
    sphere, but the ends of the axes alone enclose the ball of radius 1/√n. The random ones look for dents.
    """
    if dimension == 2:
        angles = np.arange(24) * 2 * np.pi / 24
        return np.column_stack([np.cos(angles), np.sin(angles)]), 0.9
    if dimension == 3:
        heights, angles = (np.arange(128) + 0.5) / 64 - 1, np.arange(128) * np.pi * (3 - 5**0.5)
        widths = np.sqrt(1 - heights**2)
        return np.column_stack([widths * np.cos(angles), widths * np.sin(angles), heights]), 0.9
    random = np.random.default_rng(0).normal(size=(_RANDOM_DIRECTIONS, dimension))
    return random / length(random)[:, None], dimension**-0.5


def surfaces(manifold: Manifold, shapes: Ellipsoids, directions: np.ndarray) -> np.ndarray:
    """Points by (ellipsoid, direction, coordinate)."""
    offsets = directions @ np.linalg.inv(shapes.matrix).swapaxes(1, 2)
    points = shapes.centre[:, None] + shapes.radius[:, None, None] * offsets
    points[..., manifold.x] = np.maximum(points[..., manifold.x], _LEAST_RATE * shapes.centre[:, None, manifold.x])
    return points


def kernel_rows(shapes: Ellipsoids, labels: Any, fences: Any = np.inf) -> np.ndarray:
    (count, dimension), populations = shapes.centre.shape, shapes.gains.shape[1]
    rows = np.empty((count, trap_rows(populations, dimension)))
    rows[:, LABEL], rows[:, RADIUS], rows[:, FENCE] = labels, shapes.radius, fences
    rows[:, SIDE] = np.where(shapes.normal.any(axis=1), _FAR_AHEAD, np.nan)
    triangle = shapes.matrix[(slice(None), *np.triu_indices(dimension))]
    rows[:, SKEW] = np.count_nonzero(triangle, axis=1) > dimension
    rates = shapes.centre[:, : 2 * populations : 2]
    rows[:, TRAP_HEAD:] = np.hstack([shapes.centre, shapes.normal, shapes.gains, rates, triangle])
    return rows


def trap_sets(rows: np.ndarray, owner: np.ndarray, count: int) -> np.ndarray:
    """The kernel's rows by (model, trap). A trap with the label 0 holds nothing."""
    nothing = np.zeros(rows.shape[1])
    nothing[FENCE], nothing[SIDE] = np.inf, np.nan
    return by_owner(rows, owner, count, nothing)
