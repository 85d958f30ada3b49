import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweeps
from basins import Model, Reset, Solver, State, Uniform
from basins.arguments.per_cell import per_cell
from basins.attractors.global_search import cache
from basins.labels.classification import label_cells
from basins.labels.starts import OnAttractor
from basins.measures.requests import Measures, check_measures
from tests.tables import grid, names

both = pytest.mark.parametrize("solver", [Solver(), Solver("adaptive")], ids=["rk4", "adaptive"])
I0, G = [-1.5, -1.0, -0.7], [0.0, 0.35]


@pytest.fixture
def searched(monkeypatch):
    """The (i0, g) of each model that gets the whole search."""
    models, search = set(), cache.search

    def noting(field, seeds, whole):
        if whole:
            models.update(map(tuple, field.by_model([field.constants.values[name] for name in ("i0", "g")])))
        return search(field, seeds, whole=whole)

    cache.kept.clear()
    monkeypatch.setattr(cache, "search", noting)
    return models


@pytest.fixture(scope="module")
def expected():
    def end(i0, g):
        def flow(_, w):  # the Ott-Antonsen equation
            return 1j * w * w - g * w - 1j * (i0 - g * w.imag + 7.5 / np.pi * w.real) + 0.25

        late = solve_ivp(flow, (0, 150), [0.8 - 0.25j], t_eval=np.linspace(140, 150, 41), rtol=1e-7).y[0].real
        return "cycle" if np.ptp(late) > 0.5 else "high" if late[-1] > 0.7 else "low"

    return {(i0, g): end(i0, g) for i0 in I0 for g in G}


@pytest.mark.parametrize("method", ["rk4", "adaptive"])
def test_a_map_over_parameters_seeks_cycles_only_where_a_cell_ends_on_one(method, expected, searched):
    start = {"distribution": "cauchy", "v0": 0.25, "half_width": 0.8}
    result = sweeps.run({"model": {"i0": I0, "g": G}, "start": start, "solver": {"method": method}})
    assert names(result.attractor).ravel().tolist() == list(expected.values())
    assert set(expected.values()) == {"low", "high", "cycle"}
    assert searched == {model for model, end in expected.items() if end == "cycle"}


@both
def test_the_shortcut_changes_no_label_start_or_measure(solver):
    starts = ["low", "high", "active", "cycle", "lowest", "highest", "low_2"]
    which, g, tau_s, epsilon = grid(range(len(starts)), [0, 0.35, 0.6], [0, 0.01], [0, 0.3])
    model = Model(g=g, tau_s=tau_s)
    cells = model, OnAttractor(per_cell(np.take(starts, np.asarray(which, int)))), [Reset(Uniform(2, 1), epsilon)]
    measures = Measures(check_measures({"rate": "mean(R)", "turn": "period"}, model))
    whole, short = (label_cells(*cells, solver, len(g), measures=measures, few_of_each=few) for few in (False, True))
    assert set(names(whole.attractor)) == {"low", "high", "cycle", "no_start"}
    np.testing.assert_equal(short[:2], whole[:2])
    np.testing.assert_equal(short.measures, whole.measures)
    np.testing.assert_array_equal(np.isnan(short.decision_time), np.isnan(whole.decision_time))
    is_by_regions = (names(whole.attractor) == "cycle") | (solver.method == "rk4")  # and not by the local search
    np.testing.assert_array_equal(short.decision_time[is_by_regions], whole.decision_time[is_by_regions])


def test_a_cell_that_is_slow_or_fails_gets_the_whole_treatment(searched):
    start = State(Uniform(per_cell([0.25, 0.25, 1e9]), 0.3))
    model = Model(i0=per_cell([-1.0, 1.0, -1.2]), gamma=per_cell([0.25, 0.002, 0.25]))
    whole = label_cells(model, start, [], Solver("adaptive"), 3)
    searched.clear()
    cache.kept.clear()
    short = label_cells(model, start, [], Solver("adaptive"), 3, few_of_each=True)
    np.testing.assert_equal(short[:2], whole[:2])
    np.testing.assert_array_equal(short.decision_time[1:], whole.decision_time[1:])
    assert short.cause.tolist() == whole.cause.tolist()
    assert (whole.decision_time[1] > 50, names(whole.attractor[2])) == (True, "failed")
    assert searched == {(1, 0), (-1.2, 0)}


def test_a_long_train_is_integrated_as_finely_as_in_any_other_map():
    cells = Model(i0=per_cell([-1.2, -1.0])), OnAttractor(), [Reset(Uniform(2, 1), 0.1, repeats=80, period=3)]
    whole, short = (label_cells(*cells, Solver("adaptive"), 2, few_of_each=few) for few in (False, True))
    np.testing.assert_equal(short[:3], whole[:3])
