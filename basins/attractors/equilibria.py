"""Find fixed points, stable or not, by Newton's method, and list them with their eigenvalues."""

from typing import Any, NamedTuple

import numpy as np

from basins.checks import LARGEST
from basins.dynamics.batches import by_group, pieces, take
from basins.dynamics.linear_algebra import length, solve_each
from basins.vector_field.characteristic import leading_roots
from basins.vector_field.field import VectorField

_ITERATIONS = 150
# After the first so many, steps that turn are cut, and after the second only points that are closing in go on.
_FREE_ITERATIONS, _PATIENCE = 40, 56  # near a fold each free one halves the error, from 1 to `_CONVERGED`
_CLOSING_STEP, _SINGULAR_STEP = 0.05, 100.0  # a step that is cut to the first, and was not beyond the second, closes in
_CONVERGED = 1e-9  # of a step, in units of the scales. The error after it is its square
_LONGEST_STEP = 1.5  # in units of the scales, and in ln x: far from a root, the linear model is a poor guide
_REGULAR = 1e-13  # added to the diagonal, so that a variable whose derivative is always 0 stays where it is
SAME_POINT = 1e-6  # in units of the scales. Two that are closer are within 1e-12 of a fold
# In units of 1/τ. An eigenvalue this near 0 is a conserved quantity's, unless all are known to be isolated.
_NEUTRAL = 1e-9
_FIT_MARGIN = 50.0  # times the error that the poles leave in a steady rate. They move an eigenvalue by up to 4 times it


class Equilibria(NamedTuple):
    """Each row is a fixed point."""

    model_index: np.ndarray
    point: np.ndarray
    eigenvalues: np.ndarray  # by falling real part. With a delay, these are the first of countless
    directions: np.ndarray  # (point, 2, coordinate): the first two eigenvectors' real parts, of scaled length 1
    stable: np.ndarray
    branch: np.ndarray  # of a complete solver's: see `Roots`
    family: np.ndarray

    @property
    def unstable_dimension(self) -> np.ndarray:
        return np.count_nonzero(self.eigenvalues.real > 0, axis=1)


def scaled_jacobians(field: VectorField, points: np.ndarray, model_index: np.ndarray) -> np.ndarray:
    """Return the Jacobians in scaled coordinates."""
    scales = field.scales(points, model_index)
    return field.jacobian(points, model_index) * scales[:, None, :] / scales[:, :, None]


def fit_margins(field: VectorField) -> np.ndarray:
    """Return for each model the real part of an eigenvalue below which the fit of its poles might decide the sign."""
    return _FIT_MARGIN * field.fit_errors / field.taus.min(axis=1)


def _margins(field: VectorField, model_index: np.ndarray) -> Any:
    if field.conventions.all_fixed_points:
        return 0
    return np.maximum(_NEUTRAL / field.taus.max(axis=1), fit_margins(field))[model_index]


def describe(field: VectorField, points: np.ndarray, model_index: np.ndarray) -> Equilibria:
    """Return the table of these fixed points. One whose Jacobian is not finite counts as unstable."""
    jacobians = scaled_jacobians(field, points, model_index)
    jacobians[~np.isfinite(jacobians).all(axis=(1, 2))] = np.eye(field.dimension)
    values, vectors = np.linalg.eig(jacobians)
    order = np.argsort(-values.real, axis=1, kind="stable")
    values = np.take_along_axis(values, order, 1).astype(complex)
    leading = np.take_along_axis(vectors, order[:, None, :2], 2).real.swapaxes(1, 2)
    directions = leading / length(leading)[..., None] * field.scales(points, model_index)[:, None]
    if field.constants.delays and len(points):
        values = leading_roots(field, points, model_index)
    stable = values[:, 0].real < -_margins(field, model_index)
    no_branch, no_family = np.zeros(len(points), int), np.full(len(points), "")
    return Equilibria(model_index, points, values, directions, stable, no_branch, no_family)


def is_neutral(field: VectorField, equilibria: Equilibria) -> np.ndarray:
    """Tell whether each neither attracts nor repels, as one of a continuum."""
    return ~equilibria.stable & (equilibria.eigenvalues[:, 0].real <= _margins(field, equilibria.model_index))


def is_left_to_fit(field: VectorField, equilibria: Equilibria) -> np.ndarray:
    """Tell whether each is so weakly damped that the error of its poles' fit would decide its stability."""
    return np.abs(equilibria.eigenvalues[:, 0].real) < fit_margins(field)[equilibria.model_index]


def _newton_steps(
    field: VectorField, points: np.ndarray, model_index: np.ndarray, rows: Any, columns: Any
) -> np.ndarray:
    """Return Newton's steps in units of the scales, and for x in units of x."""
    scales = field.scales(points, model_index)
    scales[:, field.x] = points[:, field.x]
    matrices = field.jacobian(points, model_index, columns)[:, rows] * scales[:, None, columns]
    largest = np.maximum(np.abs(matrices).max(axis=2), 1e-300)
    matrices = matrices / largest[..., None] + _REGULAR * np.eye(matrices.shape[1])
    steps = np.zeros_like(points)
    steps[:, columns] = solve_each(matrices, -field.derivative(points, model_index)[:, rows] / largest)
    return steps


class _Bisection:
    """Across a steep formula, Newton's steps jump to and fro for ever. Halving them at each turn closes in on it.

    Each coordinate has its own limit, which doubles again while its steps keep their direction.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.limits, self.headings, self.straight = np.full(shape, _LONGEST_STEP), np.zeros(shape), np.zeros(shape)

    def limit(self, rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
        has_turned = steps * self.headings[rows] < 0
        straight = np.where(has_turned, 0, self.straight[rows] + 1)
        factors = np.select([has_turned, straight > 2], [0.5, 2], 1)
        limits = np.minimum(factors * self.limits[rows], _LONGEST_STEP)
        self.limits[rows], self.headings[rows], self.straight[rows] = limits, np.sign(steps), straight
        return np.clip(steps, -limits, limits)

    def is_closing_in(self, rows: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Tell a steep formula from the ghost of a fold, towards which Newton's steps grow in `size`."""
        return (np.minimum(self.limits[rows].min(axis=1), size) < _CLOSING_STEP) & (size < _SINGULAR_STEP)


def solve(
    field: VectorField,
    points: np.ndarray,
    model_index: np.ndarray,
    *,
    hold_rates: bool = False,
    iterations: int = _ITERATIONS,
) -> tuple[np.ndarray, np.ndarray]:
    """Return where Newton's method leads from each point, and whether it converged there.

    With `hold_rates` it moves only y and the variables, until the rates and the variables are at rest. A drive's
    clock stands still.
    """
    every = np.arange(field.dimension - field.is_driven)
    rows = np.delete(every, field.y) if hold_rates else every
    columns = np.delete(every, field.x) if hold_rates else every
    points, converged, active = points.copy(), np.zeros(len(points), bool), np.arange(len(points))
    bisection = _Bisection(points.shape)
    for iteration in range(iterations):
        if not len(active):
            break
        parts = [active[part] for part in pieces(len(active), field.dimension**2)]
        steps = np.concatenate([_newton_steps(field, points[i], model_index[i], rows, columns) for i in parts])
        size = np.abs(steps).max(axis=1)
        steps /= np.maximum(1, size / _LONGEST_STEP)[:, None]
        if iteration >= _FREE_ITERATIONS:
            steps = bisection.limit(active, steps)
        moved = points[active] + steps * field.scales(points[active], model_index[active])
        moved[:, field.x] = points[active, field.x] * np.exp(steps[:, field.x])
        sound = (np.abs(moved) < LARGEST).all(axis=1) & (moved[:, field.x] > LARGEST**-2).all(axis=1)
        points[active[sound]] = moved[sound]
        converged[active] = sound & (size < _CONVERGED)
        if iteration >= _PATIENCE:
            sound &= bisection.is_closing_in(active, size)
        active = active[sound & ~converged[active]]
    return points, converged


def nearest(
    field: VectorField, known: Equilibria, points: np.ndarray, model_index: np.ndarray, scales: np.ndarray
) -> Any:
    """Return the vector, in `scales`, to each point from its model's nearest fixed point, or a huge one if none."""
    padded = by_group(known.point, known.model_index, field.count, LARGEST**2)
    found = []
    for part in pieces(len(points), padded[0].size):
        offsets = (points[part, None] - padded[model_index[part]]) / scales[part, None]
        found.append(offsets[np.arange(len(offsets)), length(offsets).argmin(axis=1)])
    return np.concatenate(found)


def first_of_each(
    points: np.ndarray, model_index: np.ndarray, scales: np.ndarray, within: Any = SAME_POINT
) -> np.ndarray:
    """Return the indices of the points that are not `within` a distance of an earlier one of their model."""
    kept, left = [], np.arange(len(points))
    within = np.broadcast_to(within, len(points))
    while len(left):
        _, first, which = np.unique(model_index[left], return_index=True, return_inverse=True)
        kept.append(left[first])
        model = left[first][which]
        left = left[length((points[left] - points[model]) / scales[model]) > within[model]]
    return np.sort(np.concatenate([np.zeros(0, int), *kept]))


def search_equilibria(
    field: VectorField, points: np.ndarray, model_index: np.ndarray, known: Equilibria | None = None
) -> Equilibria:
    """Return the different fixed points that Newton's method finds from these points, but for those `known`."""
    points, converged = solve(field, points, model_index)
    points, model_index = points[converged], model_index[converged]
    new = first_of_each(points, model_index, field.scales(points, model_index))
    new = new[(field.gammas(points[new], model_index[new]) > 0).all(axis=1)]
    if known is not None:
        scales = field.scales(points[new], model_index[new])
        new = new[length(nearest(field, known, points[new], model_index[new], scales)) > SAME_POINT]
    found = describe(field, points[new], model_index[new])
    return take(found, np.lexsort([*found.point.T[::-1], found.model_index]))
