"""Cells whose attractors are known, and the fine runs from which their measures are read."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from basins.arguments.per_cell import distinct_cells, per_cell, select
from basins.attractors.batches import length, take
from basins.attractors.ellipsoids import balls, kernel_rows, trap_sets
from basins.attractors.equilibria import Equilibria, nearest
from basins.attractors.features import feature_values
from basins.attractors.invariant_sets import CYCLE, Sets
from basins.attractors.manifold import Manifold
from basins.circuits.any_model import Values
from basins.circuits.circuit import Circuit
from basins.dynamics.backend.capacity import with_room
from basins.dynamics.backend.equations import Equations
from basins.dynamics.backend.workspace import Results, Traps
from basins.dynamics.solver import Solver
from basins.events import Event
from basins.formulas.tree import Feature, Formula, names_in

TOLERANCE = 1e-10  # times and phases are then good to about 1e-7, the precision at which they are stored
_MERGING = 1e-8  # cohorts that agree so well are one. A finer bound would keep more of them in a train of resets
_FORGOTTEN = 0.01  # the spread that a close trap allows, in x² and as a share of its radius
_ADAPTIVE = Solver("adaptive")


class Settled(NamedTuple):
    """Cells that are `alike` and have a label. An array that has a value for each is `PerCell`, but for the `rows`."""

    manifold: Manifold
    equilibria: Equilibria
    sets: Sets
    rows: np.ndarray  # of the attractor that each cell reaches
    circuit: Circuit
    start: Values
    events: Sequence[Event]
    deadline: Any
    constants: Mapping[str, Any]  # that the measures use besides the circuit's

    def only(self, cells: np.ndarray) -> "Settled":
        names = ("circuit", "start", "events", "deadline", "constants")
        return self._replace(rows=self.rows[cells], **{name: select(getattr(self, name), cells) for name in names})

    def features(self, features: Sequence[Feature], nudge: np.ndarray | None = None) -> dict[Feature, np.ndarray]:
        """Of each cell's attractor. Cells that agree in it, and in the constants that count, share the work."""
        used = {name for feature in features if feature.argument for name in names_in(feature.argument)}
        constants = {name: value for name, value in self.constants.items() if name in used}
        first, which = distinct_cells((per_cell(self.rows), constants), len(self.rows))
        sets = take(self.sets, self.rows[first])
        found = feature_values(self.manifold, sets, features, select(constants, first), nudge)
        return {feature: values[which] for feature, values in found.items()}

    def bends(self, rows: np.ndarray) -> np.ndarray:
        """The length, in the scales, on which the flow bends near these attractors' points of phase 0."""
        own = take(self.sets, rows)
        extent = length(np.ptp(own.outline, axis=1) / own.scales)
        clearance = length(nearest(self.manifold, self.equilibria, own.point, own.owner, own.scales))
        return np.where(own.kind == CYCLE, np.minimum(np.fmin(extent, clearance), 1), 1.0)

    def close_traps(self, share: float, wanted: Any = True) -> Traps:
        """For the `wanted` cells, a ball around their attractor's point of phase 0, of a `share` of its bend."""
        rows, which = np.unique(self.rows, return_inverse=True)
        radius = share * self.bends(rows)
        shapes = balls(self.manifold, self.sets, rows, 0)._replace(radius=radius)
        shapes = shapes._replace(gains=1 / (_FORGOTTEN * shapes.centre[:, self.manifold.x] ** 2))
        sets = trap_sets(kernel_rows(shapes, 1), np.arange(len(rows)), len(rows) + 1)  # the last set is empty
        return Traps(sets, np.where(wanted, which, len(rows)))

    def equations(self, **options: Any) -> Equations:
        equations = Equations(self.circuit, self.start, self.events, **options)
        equations.expect_sizes(self.manifold.sizes[self.sets.owner[self.rows]])
        return equations

    def run(self, traps: Traps, tolerance: Any = TOLERANCE, until: Formula | None = None) -> Results:
        """Integrate by the adaptive method, whatever the solver. `final` is the point."""
        tolerances = np.broadcast_to(tolerance, len(self.rows))

        def run(cells: np.ndarray, room: int) -> Results:
            own = self.only(cells)
            equations = own.equations(room=room, until=until, further_constants=own.constants)
            limits = {"tolerance": tolerances[cells], "deadline": own.deadline, "merge_tolerance": _MERGING}
            own_traps = traps._replace(set_of_cell=traps.set_of_cell[cells])
            scheme = equations.prepare(_ADAPTIVE, **limits)
            return equations.run(scheme, len(cells), final=equations.point_rows(), traps=own_traps)

        return with_room(run, np.arange(len(self.rows)))
