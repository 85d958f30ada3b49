"""How the equations are integrated."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from basins.arguments.automatic import AUTO, AutomaticNumber, AutomaticText, is_automatic
from basins.checks import instance, one_of, real, settle, whole
from basins.circuits.any_model import AnyModel
from basins.circuits.model import Model
from basins.fields import Fixed
from basins.kernels.layout import MOST_STAGES, Scheme

METHODS = ("rk4", "adaptive")
MOST_SEEDS = 100_000
FINEST_TOLERANCE = 1e-14

# In units of the shortest τ.
_FIRST_STEP, _LONGEST_STEP = 0.1, 2.0  # of the adaptive method
_BETWEEN_LOOKS = 0.02  # RK4 looks at the traps so often,
_LONGEST_STRIDE, _PLAIN_STRIDE = (
    32,
    8,
)  # but after at most so many steps, or after so many where dt is not in units of τ


@dataclass(frozen=True)
class Solver:
    """`method` is "rk4", with the fixed step `dt`, or "adaptive", an embedded pair of orders 5 and 4.

    `tolerance` bounds the error of one step. The adaptive method chooses its steps by it. RK4 keeps to `dt` wherever
    that passes the check, and takes finer steps elsewhere. A label is given up `max_time` after the last event.
    `seeds` is the number of starting points from which attractors are sought.

    A `method`, `dt` or `max_time` that is left out or "auto" follows the model. A circuit is then integrated by the
    adaptive method, its `dt` is 0.001 of its shortest `tau`, and `max_time` is long enough for its slowest attractor,
    and at least 2000 of its longest `tau`. A `Model` has tau = 1, and takes RK4.

    >>> Solver(method="adaptive", tolerance=1e-8).max_time
    2000.0
    """

    method: str = field(default=AutomaticText("rk4"))
    dt: Fixed[float] = field(default=AutomaticNumber(1e-3))
    tolerance: Fixed[float] = 1e-5
    max_time: Fixed[float] = field(default=AutomaticNumber(2000.0))
    seeds: Fixed[int | None] = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("method", "dt", "max_time"):
            if isinstance(getattr(self, name), str) and getattr(self, name) == AUTO:
                settle(self, **{name: getattr(Solver, name)})
        one_of("method", self.method, (*METHODS, AUTO))
        if not is_automatic(self.dt):
            settle(self, dt=real("dt", self.dt, at_least=1e-9))
        if not is_automatic(self.max_time):
            settle(self, max_time=real("max_time", self.max_time, above=0))
        settle(self, tolerance=real("tolerance", self.tolerance, at_least=FINEST_TOLERANCE))
        settle(self, seeds=check_seeds(self.seeds))


def check_seeds(seeds: Any) -> int | None:
    return None if seeds is None else whole("seeds", seeds, at_least=1, at_most=MOST_SEEDS)


PRECISE = Solver(method="adaptive", tolerance=1e-12)


def check_solver(solver: Solver | None, default: Solver, model: AnyModel) -> Solver:
    """The solver with its method settled."""
    instance("solver", solver, Solver | None, 'a Solver, such as Solver(method="adaptive")')
    solver = solver or default
    if is_automatic(solver.method):
        return replace(solver, method="rk4" if isinstance(model, Model) else "adaptive")
    return solver


def _tableau(rows: list[list[float]], error_weights: list[float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    matrix = np.array([np.pad(np.array(row, float), (0, MOST_STAGES - len(row))) for row in [[], *rows, error_weights]])
    return matrix[:-1], matrix[:-1].sum(axis=1), matrix[-1]


# The check is the gap between Simpson's rule and the trapezoid. The usual one, the last two stages' difference,
# compares slopes at one instant, and so is blind to a spike within the step.
_RK4 = _tableau([[1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]], [1 / 3, -1 / 3, -1 / 3, 0, 1 / 3])

# One evaluation, for a step of length 0.
STANDSTILL = Scheme(*_tableau([[1]], [0, 0]), stride=1)

# Tsitouras, Comput. Math. Appl. 62, 770 (2011).
_TSITOURAS = _tableau(
    [
        [0.161],
        [-0.008480655492356989, 0.335480655492357],
        [2.8971530571054935, -6.359448489975075, 4.3622954328695815],
        [5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525],
        [5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383],
        [0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774],
    ],
    [
        *(-0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629),
        *(0.5823571654525552, -0.45808210592918697, 1 / 66),
    ],
)


def fixed_step(dt: float, clock: Any) -> Any:
    """`dt`, where the shortest τ is `clock`."""
    return dt * clock if is_automatic(dt) else dt


def steps_of(solver: Solver, clock: Any) -> tuple[Any, Any]:
    """The first step and the longest."""
    if solver.method == "adaptive":
        return _FIRST_STEP * clock, _LONGEST_STEP * clock
    return fixed_step(solver.dt, clock), fixed_step(solver.dt, clock)


def scheme_of(solver: Solver, of_model: bool, recording: bool) -> Scheme:
    """The kernel's form of a solver."""
    if solver.method == "adaptive":
        return Scheme(*_TSITOURAS, stride=1)
    stride = int(np.clip(_BETWEEN_LOOKS / solver.dt, 1, _LONGEST_STRIDE))
    if not (of_model or is_automatic(solver.dt)):  # τ may differ from cell to cell, and the stride must not
        stride = _PLAIN_STRIDE
    return Scheme(*_RK4, stride=1 if recording else stride)


def error_bound(solver: Solver, tolerance: Any) -> Any:
    """The bound on the kernel's error estimate. RK4's grows as the step cubed, and its error as the fifth power."""
    tolerance = np.maximum(tolerance, FINEST_TOLERANCE)
    return tolerance if solver.method == "adaptive" else tolerance**0.6
