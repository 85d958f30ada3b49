import numpy as np
import pytest

import basins
import sweeps
from basins import Solver
from basins.dynamics.results import ReturnCode
from basins.vector_field.lowering import lower_problem
from tests.sweeps.circuits import named


@pytest.mark.parametrize(
    ("slope", "words"),
    [("log(-R) - s", "the slope of s is NaN"), ("R + s/10", "s keeps growing"), ("1", "s keeps growing")],
)
def test_a_circuit_without_attractors_is_told_why(slope, words):
    tables = {"variables": {"bounded": "R - bounded", "s": slope}}
    population = {"gamma": 1, "current": "1 - s"}
    with pytest.warns(RuntimeWarning, match=f"no attractor was found.*{words}"):
        assert not basins.find_attractors(basins.Circuit({"e": basins.Population(**population)}, **tables), seeds=2)
    tables |= {"populations": {"e": population}, "start": {"attractor": "steady"}, "solver": {"seeds": 2}}
    with pytest.raises(basins.InputError, match=f"No attractor at all.*{words}"):
        sweeps.run(tables)


def driving(slope, weight):
    """Return one population, whose current holds `weight` times the variable x. It rests where x is 0."""
    population = basins.Population(gamma=0.25, current=f"-1 + 7.5*R + {weight}*x")
    return basins.Circuit({"e": population}, variables={"filter": "R - filter", "x": slope})


START = {"e": basins.Cauchy(0, 1), "x": 2.0}
RUNAWAYS = ["1 + R", "0.5*x", "x^2", "x^5", "exp(x)"]


@pytest.mark.parametrize("weight", [1, -1])
@pytest.mark.parametrize("slope", RUNAWAYS)
def test_a_variable_that_drives_the_neurons_is_named_within_a_million_steps(slope, weight):
    problem = lower_problem(driving(f"10*({slope})", weight), START, [])
    for method in ("adaptive",) if slope == "1 + R" else ("adaptive", "rk4"):  # whose steps a drift leaves as they are
        flow, _ = problem.solve(Solver(method), deadline=1e5, most_steps=1e7)
        assert (flow.code[0], flow.culprit[0]) == (ReturnCode.RAN_AWAY, 2)
        assert flow.steps[0] < 1.1e6


@pytest.mark.parametrize("slope", RUNAWAYS[1:])
@pytest.mark.parametrize("weight", [0, 1])
def test_simulate_names_a_runaway(slope, weight):
    with pytest.warns(RuntimeWarning, match="the variable x grows without bound"):
        run = basins.simulate(driving(slope, weight), START, [0, 2000])
    assert np.isnan(run.x.values).tolist() == [False, True]


def test_growth_that_ends_or_is_wanted_is_no_runaway():
    ramp = basins.simulate(driving("1", 1), START, [1000])  # whose steps shrink as a runaway's do
    assert ramp.x.item() == pytest.approx(1002)
    passive = basins.simulate(driving("0.1*x", 0), START, [1000])
    assert passive.x.item() == pytest.approx(2 * np.exp(100))
    logistic = basins.simulate(driving("0.02*x*(1 - x/100)", 1), START | {"x": 1e-9}, [3000])
    assert logistic.x.item() == pytest.approx(100)


@pytest.mark.parametrize(
    ("growth", "weight", "outcome", "words"),
    [
        ("1", 0, "undecided", "x keeps growing"),
        ("(1 + abs(x))", 1, "failed", "x grows"),
        ("(1 + x^2)", 1, "failed", "x grows"),
    ],
)
def test_a_map_names_a_variable_that_runs_away_from_some_starts(growth, weight, outcome, words, capsys):
    spec = {
        "populations": {"e": {"gamma": 1, "current": f"-1 + {weight}*x"}},
        "variables": {"filter": "R - filter", "x": f"tanh(x)*tanh(x - 50)*{growth}"},
        "start": {"distribution": "uniform", "v0": 0, "half_width": 1, "x": [1, 60]},
        "solver": {"seeds": 2},
    }
    assert named(sweeps.run(spec)) == ["steady", outcome]
    assert f"1 of 2 cells are {outcome}: the variable {words}" in capsys.readouterr().err


def test_the_local_search_names_a_variable_that_runs_away():
    outcome = basins.classify(driving("0.1*x", 1), START, solver=basins.Solver(search="local"))
    assert outcome.attractor in ("undecided", "failed") and outcome.cause.startswith("the variable x")


def test_a_volley_that_is_too_sharp_is_not_blamed_on_the_synapse_that_it_lifts():
    own = basins.Circuit({"e": basins.Population(1e-12, current="1 + s")}, variables={"s": "R - s"})
    with pytest.warns(RuntimeWarning, match="the neurons fire too closely together"):
        basins.simulate(own, basins.Delta(1e11), [0, 1])
