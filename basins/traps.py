"""Traps: ellipsoids around the attractors that lie wholly within their basins.

A set is recurrent if every trajectory that leaves it comes back. Whatever starts in such a set ends on an attractor
that meets it, so if only one does, the set is part of that basin. Unlike a Lyapunov ellipse it need not be invariant,
and so stays large at a Hopf point, where the linear decay vanishes. Recurrence is checked on samples of the surface.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from basins.attractors import Attractor, Cycle, FixedPoint, Landscape, landscape_of
from basins.kernels.layout import TRAP_ROWS
from basins.manifold import Manifold
from basins.model import Model
from basins.outcomes import CODES
from basins.solver import Solver

_INNER = 0.9  # samples must return to this share of the size, which is also the trap's
_SIZES = np.concatenate([0.97 * 0.85 ** np.arange(8), 0.22 * 0.6 ** np.arange(8), 0.003 * 0.3 ** np.arange(8)])
_TRAPS_ON_CYCLE, _CYCLE_POINTS = 6, 48
_SAFETY = 2.0  # on the estimate of how far the off-manifold force can move W
_RETURNED, _ESCAPED = 1, 2
_STIFF, _FAR = 20, 1e6
_UPPER = np.triu_indices(3)


class _Ellipsoid(NamedTuple):
    """The points p with |matrix (p − centre)| < 1."""

    centre: np.ndarray
    matrix: np.ndarray

    def row(self, label: float, gain: float = 0.0, rate: float = 0.0) -> np.ndarray:
        return np.concatenate([[label, gain, rate], self.centre, self.matrix[_UPPER]])


NO_TRAP = _Ellipsoid(np.full(3, -_FAR), np.eye(3)).row(0)


@lru_cache
def _directions(dimension: int) -> np.ndarray:
    """Points spread evenly over the unit circle or sphere, closer than the caps that `_INNER` cuts from it."""
    if dimension == 2:
        angles = np.arange(24) * 2 * np.pi / 24
        return np.column_stack([np.cos(angles), np.sin(angles)])
    heights, angles = (np.arange(128) + 0.5) / 64 - 1, np.arange(128) * np.pi * (3 - 5**0.5)
    return np.column_stack(
        [np.sqrt(1 - heights**2) * np.cos(angles), np.sqrt(1 - heights**2) * np.sin(angles), heights]
    )


def _surface(shape: _Ellipsoid, dimension: int, sizes: np.ndarray) -> np.ndarray:
    """Samples by (size, direction, coordinate). Those with a negative rate move to the edge R = 0."""
    offsets = np.zeros((len(_directions(dimension)), 3))
    offsets[:, :dimension] = _directions(dimension) @ np.linalg.inv(shape.matrix[:dimension, :dimension]).T
    points = shape.centre + sizes[:, None, None] * offsets
    points[..., 0] = np.maximum(points[..., 0], 1e-6 * shape.centre[0])
    return points


def _points_of(attractor: Attractor) -> np.ndarray:
    count = _CYCLE_POINTS if isinstance(attractor, Cycle) else 1
    return attractor._points(np.arange(count) * 2 * np.pi / count)


def _shapes(manifold: Manifold, attractor: Attractor, points: np.ndarray) -> list[_Ellipsoid]:
    """A fixed point's Lyapunov ellipsoid, or balls along a cycle, in any size."""
    from scipy.linalg import solve_continuous_lyapunov

    n, matrix = manifold.dimension, np.zeros((3, 3))
    if isinstance(attractor, Cycle):
        extent = np.ptp(points, axis=0)
        matrix[:n, :n] = np.diag([1, 1, extent[:2].max() / (extent[2] + 1e-3 * extent.max())][:n])
        return [_Ellipsoid(centre, matrix) for centre in points[:: _CYCLE_POINTS // _TRAPS_ON_CYCLE]]
    # Some extra damping keeps the shape round where a focus barely decays.
    rates = np.abs(attractor.eigenvalues)
    damped = manifold.jacobian(points[0]) - 0.1 * rates.min() * np.eye(n)
    values, vectors = np.linalg.eigh(solve_continuous_lyapunov(damped.T, -np.eye(n)))
    matrix[:n, :n] = np.linalg.qr(np.sqrt(np.clip(values / values.max(), 1e-8, 1))[:, None] * vectors.T, mode="r")
    if rates.max() < _STIFF * rates.min():
        return [_Ellipsoid(points[0], matrix)]
    # Beside a fold that shape is a needle, whose tips reach past the saddle's rate long before its sides do.
    x, _, synapse = points[0]
    ball = np.diag([1 / x, 1 / max(x, manifold.model.gamma / (2 * x)), (n - 2) / (x + abs(synapse))])
    return [_Ellipsoid(points[0], matrix), _Ellipsoid(points[0], ball)]


def _fences(landscape: Landscape, points: np.ndarray) -> list[np.ndarray]:
    """Slabs beyond the saddles' rates. A sample that gets there may have passed an unseen band of another basin."""
    fences = []
    for x in (equilibrium.point[0] for equilibrium in landscape.equilibria if equilibrium.saddle):
        if not points[:, 0].min() < x < points[:, 0].max():
            centre = np.array([x + np.copysign(_FAR, x - points[0, 0]), 0, 0])
            fences.append(_Ellipsoid(centre, np.diag([1 / _FAR, 0, 0])).row(_ESCAPED))
    return fences


def _grown(shape: _Ellipsoid, obstacles: np.ndarray) -> _Ellipsoid:
    """The shape at the size where it touches an obstacle, or else is about as large as its distance from W = 0."""
    reach = np.linalg.norm((obstacles - shape.centre) @ shape.matrix.T, axis=1)
    limit = 1.5 * np.hypot(*shape.centre[:2]) * np.linalg.norm(shape.matrix[:, :2], 2)
    return shape._replace(matrix=shape.matrix / max(reach.min(initial=limit), 1e-300))


def _recurrent(manifold: Manifold, shapes: list[_Ellipsoid], fences: list[np.ndarray], time: float) -> list[_Ellipsoid]:
    """Each shape at its largest recurrent size. Those with none are left out."""
    solver, found = Solver(method="adaptive", tolerance=1e-7, max_time=time), []
    for sizes in _SIZES.reshape(-1, 8):
        if not shapes:
            break
        inner = [shape._replace(matrix=shape.matrix / (_INNER * size)) for shape in shapes for size in sizes]
        sets = np.array([[*fences, ellipsoid.row(_RETURNED)] for ellipsoid in inner])
        points = np.concatenate([_surface(shape, manifold.dimension, sizes) for shape in shapes])
        verdicts = manifold.first_traps(
            points.reshape(-1, 3), sets, np.arange(len(sets)).repeat(points.shape[1]), solver
        )
        passed = (verdicts == _RETURNED).reshape(len(shapes), len(sizes), -1).all(axis=2)
        found += [inner[i * len(sizes) + row.argmax()] for i, row in enumerate(passed) if row.any()]
        shapes = [shape for shape, row in zip(shapes, passed, strict=True) if not row.any()]
    return found


def _gain(manifold: Manifold, attractor: Attractor, points: np.ndarray, trap: _Ellipsoid) -> float:
    """How far, in sizes of the trap, a unit of spread can still move W.

    The force on W is the neurons' variance, which turns and decays as λ² does, and its share in the mean pulse. It
    acts for its lifetime at most, and less at a fixed point whose own modes it does not resonate with.
    """
    model = manifold.model
    duration = 1 / np.mean(2 * model.gamma / points[:, 0])
    if isinstance(attractor, FixedPoint):
        exponent = 2 * (2j * complex(*points[0, :2]) - model.g)
        duration = 1 / max(1 / duration, np.abs(exponent - np.array(attractor.eigenvalues)).min() / 2)
    surface = _surface(trap, manifold.dimension, np.array([0.0, 0.5, 1.0]))
    force = 1 + abs(model.kappa) * np.abs(manifold.pulse(surface[..., 0] + 1j * surface[..., 1], 2)).max() / 2
    # The variance describes the neurons only once their disc is well smaller than W itself.
    return max(_SAFETY * force * duration * np.linalg.norm(trap.matrix[:, :2], 2), 4 / np.sum(trap.centre[:2] ** 2))


@lru_cache(maxsize=2048)
def traps_of(model: Model) -> np.ndarray:
    """The kernel's rows of all the model's traps."""
    manifold, landscape = Manifold(model), landscape_of(model)
    points = {name: _points_of(attractor) for name, attractor in landscape.attractors.items()}
    saddles = [equilibrium.point for equilibrium in landscape.equilibria if equilibrium.saddle]
    rows = []
    for name, attractor in landscape.attractors.items():
        own = points[name]
        obstacles = np.vstack([np.empty((0, 3)), *saddles, *(points[other] for other in points if other != name)])
        shapes = [_grown(shape, obstacles) for shape in _shapes(manifold, attractor, own)]
        if isinstance(attractor, Cycle):
            time = 40 * attractor.period
        else:
            time = 10 / max(-np.real(attractor.eigenvalues).max(), 1e-3 * np.abs(attractor.eigenvalues).min(), 1e-4)
        for trap in _recurrent(manifold, shapes, _fences(landscape, own), time):
            rows.append(trap.row(CODES.get(name, 0), _gain(manifold, attractor, own, trap), own[:, 0].max()))
    return np.array(rows).reshape(-1, TRAP_ROWS)
