"""Time populations with heterogeneity against a Cauchy one: cells over the same stretch of time, and the search."""

import time
from functools import partial
from itertools import count

import numpy as np

import basins
from basins.arguments.per_cell import per_cell
from basins.dynamics.solver import Solver
from basins.vector_field.lowering import lower
from basins.vector_field.problems import Problems
from benchmarks.timing import one_core, race, spread

GAMMA, DURATION = 0.2, 20.0
SHAPES = {
    "Cauchy": None,
    "rational of order 2": {"shape": "rational", "order": 2},
    "Gaussian": {"shape": "gaussian"},
    "uniform": {"shape": "uniform"},
}
_NEW_CURRENTS = (-4 - 1e-6 * step for step in count(1))  # so that no search is taken from the cache


def bistable(name, current=-4.0):
    heterogeneity = SHAPES[name] and SHAPES[name] | {"half_width": 1}
    gamma = GAMMA if heterogeneity else GAMMA + 1
    population = basins.Population(gamma, current="eta + 15*R", heterogeneity=heterogeneity)
    return basins.Circuit({"e": population}, {"eta": current})


def _ends(field, cells):
    reset = basins.Reset(basins.Uniform(1.5, 1), per_cell(np.linspace(0.01, 0.99, cells)))
    problems = Problems(field, np.zeros(cells, int), {"e": basins.Cauchy(-2, 0.1)}, [reset])
    return problems.solve(Solver("adaptive", tolerance=1e-6), deadline=DURATION)[0]


def _search(name):
    found = basins.find_attractors(bistable(name, next(_NEW_CURRENTS)))
    if list(found) != ["steady", "steady_2"]:
        raise AssertionError(f"the search of the {name} population lists {list(found)}")


def heterogeneity(setting):
    """Time resets of a bistable population up to t = 20, and its search, against those of a Cauchy circuit."""
    fields = {name: lower(bistable(name)) for name in SHAPES}
    cells = {name: partial(_ends, field, setting.side(2048)) for name, field in fields.items()}
    searches = {name: partial(_search, name) for name in ("Cauchy", "Gaussian")}
    for rival in (*cells.values(), *searches.values()):
        rival()
    with one_core():
        of_cells, _ = race(cells, setting.rounds, time.process_time)
        of_searches, _ = race(searches, setting.rounds, time.process_time)
    for name in list(SHAPES)[1:]:
        poles = fields[name].populations
        yield (
            f"{name}, {poles} poles: a cell over so many Cauchy ones",
            spread(of_cells[name] / of_cells["Cauchy"] / poles),
        )
    yield "Gaussian: its search over a Cauchy circuit's", spread(of_searches["Gaussian"] / of_searches["Cauchy"])
