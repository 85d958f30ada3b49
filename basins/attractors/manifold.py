"""The flow on the Ott-Antonsen manifold λ = 0, where all attractors lie, for many models at once.

A point holds x and y of each population, with W = x + iy = πτR − iV, and then the variables. Every call names the
`owner` of each point: the index of its model.
"""

from typing import Any

import numpy as np

from basins.attractors.batches import pieces
from basins.circuits.any_model import AnyModel, Values, as_circuit
from basins.circuits.circuit import Circuit
from basins.circuits.model import Model
from basins.distributions import Cauchy
from basins.dynamics.backend.equations import Equations
from basins.dynamics.backend.workspace import Results, Traps
from basins.dynamics.solver import Solver
from basins.kernels.layout import Scheme

ROUGH, FAIR, FINE = 1e-6, 1e-8, 1e-12  # tolerances: to see where a point goes, to aim Newton's method, and to finish it

_ADAPTIVE = Solver("adaptive")
_NUDGE = 1e-5  # of a coordinate's scale. The central differences' errors, of rounding and of order, are then 1e-10
_LEAST_SHARE = 0.3  # of a variable's usual size, which is its scale where it is near 0 itself


def values_at(circuit: Circuit, point: Any) -> Values:
    """The start at a point, whose coordinates may be `PerCell`."""
    count = len(circuit.populations)
    voltages = {name: Cauchy(-point[2 * p + 1], point[2 * p]) for p, name in enumerate(circuit.populations)}
    return voltages | dict(zip(circuit.variables, point[2 * count :], strict=True))


class Manifold:
    """The Ott-Antonsen equations of `count` models, which are the cells of `model` and `alike`.

    `sizes` holds the usual size of each variable by model, once `measure_variables` has set it.
    """

    def __init__(self, model: AnyModel, count: int = 1) -> None:
        self.model = model
        self.count = count
        self.circuit = as_circuit(model)
        self.equations = Equations(self.circuit, dict.fromkeys(self.circuit.populations, Cauchy(0, 1)))
        self.populations = len(self.circuit.populations)
        self.dimension = self.equations.dimension
        self.x = slice(0, 2 * self.populations, 2)
        self.y = slice(1, 2 * self.populations, 2)
        self.variables = slice(2 * self.populations, self.dimension)
        self.taus = self._by_model(self.equations.taus)
        self.starts = self._by_model(self.equations.numbers.starts)
        self.sizes = np.ones_like(self.starts)
        self._of_models = dict(self.equations.varying)
        self.point_rows = self._rows("state")
        self.velocity_rows = self._rows("slopes")
        self.gamma_rows = self.equations.tables["population_index"]["gamma"].tolist()

    @property
    def is_model(self) -> bool:
        return isinstance(self.model, Model)

    def _by_model(self, values: list[Any]) -> np.ndarray:
        return np.array([np.broadcast_to(value, self.count) for value in values]).reshape(-1, self.count).T

    def _rows(self, name: str) -> list[int]:
        row = self.equations.row
        of_populations = [row("cohorts", name, p) + part for p in range(self.populations) for part in (0, 1)]
        return of_populations + [row("variables", name, v) for v in range(len(self.circuit.variables))]

    def _prepare(self, points: np.ndarray, owner: np.ndarray, tolerance: Any = ROUGH, **limits: Any) -> Scheme:
        equations = self.equations
        for row, values in self._of_models.items():
            equations.set(row, values[owner])
        for row, values in zip(self.point_rows, points.T, strict=True):
            equations.set(row, values)
        equations.expect_sizes(self.sizes[owner] if self.count > 1 else self.sizes[0])
        clocks = self.taus.min(axis=1)
        equations.clock = clocks[owner] if np.ptp(clocks) else clocks[0]
        return equations.prepare(_ADAPTIVE, tolerance=tolerance, **limits)

    def read(self, points: np.ndarray, owner: np.ndarray, rows: list[int]) -> np.ndarray:
        """Some of the kernel's rows at each point, by (point, row)."""
        self._prepare(points, owner)
        return self.equations.evaluate(len(points), rows)

    def velocity(self, points: np.ndarray, owner: np.ndarray) -> np.ndarray:
        return self.read(points, owner, self.velocity_rows)

    def follow(
        self,
        points: np.ndarray,
        owner: np.ndarray,
        traps: Traps | None = None,
        further_rows: list[int] | None = None,
        **limits: Any,
    ) -> Results:
        """Until a trap, a `deadline` or `most_steps`, to a `tolerance`. `final` is the point, then any further rows."""
        scheme = self._prepare(points, owner, **limits)
        return self.equations.run(scheme, len(points), final=self.point_rows + (further_rows or []), traps=traps)

    def record(self, points: np.ndarray, owner: np.ndarray, steps: int, **limits: Any) -> np.ndarray:
        """The time, the point and the velocity at the start and after each step, by (point, step, those)."""
        scheme = self._prepare(points, owner, **limits)
        watch = [self.equations.row("lanes", "time"), *self.point_rows, *self.velocity_rows]
        return self.equations.run(scheme, len(points), steps=steps, watch=watch).recorded

    def moduli(self, points: np.ndarray) -> np.ndarray:
        """|W| of each population."""
        return np.sqrt(points[..., self.x] ** 2 + points[..., self.y] ** 2)

    def scales(self, points: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """The unit of each coordinate near a point, so that nothing depends on the units of a circuit."""
        of_variables = np.maximum(np.abs(points[:, self.variables]), _LEAST_SHARE * self.sizes[owner])
        return np.hstack([self.moduli(points).repeat(2, axis=1), of_variables])

    def beats(self, points: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """The time in which the slowest population, left to itself near a point, would turn or relax once."""
        return (np.pi * self.taus[owner] / self.moduli(points)).max(axis=1)

    def jacobians(self, points: np.ndarray, owner: np.ndarray, columns: Any = slice(None)) -> np.ndarray:
        """The kernel's derivatives by some coordinates, by central differences that keep every rate above 0."""
        nudges = _NUDGE * self.scales(points, owner)
        nudges[:, self.x] = np.minimum(nudges[:, self.x], points[:, self.x] / 2)
        directions = np.eye(self.dimension)[columns]
        found = []
        for part in pieces(len(points), 4 * directions.size):
            shifts = nudges[part, None] * directions
            beside = points[part, None, None] + np.stack([shifts, -shifts], axis=1)
            flat = self.velocity(beside.reshape(-1, self.dimension), owner[part].repeat(2 * len(directions)))
            ahead, behind = flat.reshape(beside.shape).swapaxes(0, 1)
            change = (ahead - behind) / 2
            if np.isnan(change).any():  # at the edge of a formula's domain, one side must do
                here = self.velocity(points[part], owner[part])[:, None]
                change = np.where(np.isnan(ahead), here - behind, np.where(np.isnan(behind), ahead - here, change))
            found.append((change / nudges[part][:, columns, None]).swapaxes(1, 2))
        return np.concatenate(found)
