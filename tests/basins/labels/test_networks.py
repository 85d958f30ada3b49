"""The ends of a network's runs, against SciPy with a plain matrix product."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import basins
from basins import Cauchy, Circuit, InputError, Population, Solver, Step
from tests.node_oracle import mean_rates, random_weights

LOW = Cauchy(-2.5, 0.15)


def recruiting(weights, **tables):
    return Circuit({"e": Population(1, current="-9 + 20*R + W @ R")}, matrices={"W": weights}, **tables)


def ring(count, gain=24):
    matrix = f"({gain}*cos(2*pi*(row - column)/count) - 3)/count"
    nodes = {"count": count, "x": "2*pi*node/count"}
    return Circuit({"e": Population(1, current="-3 + 10*R + ring @ R")}, nodes=nodes, matrices={"ring": matrix})


@pytest.mark.parametrize("site", [0, 3, 7])
def test_a_stimulus_recruits_the_nodes_that_it_does_in_an_independent_run(site):
    weights = 2.2 * random_weights(16, seed=3)
    circuit = recruiting(weights, attractors={"spread": "sum(mean(R) > 0.6) > 1"})
    expected = mean_rates(weights, site, amplitude=10, until=150)
    measures = {"rate": "mean(R)", "recruited": "sum(mean(R) > 0.6)"}
    outcome = basins.classify(circuit, LOW, [Step(10, 20, onset=10, node=site)], measures=measures)
    np.testing.assert_allclose(outcome.measures["rate"], expected, atol=1e-6)
    assert outcome.measures["recruited"] == np.count_nonzero(expected > 0.6)
    assert outcome.attractor == ("spread" if np.count_nonzero(expected > 0.6) > 1 else "steady")


def test_a_settled_network_has_a_value_at_each_node_and_can_be_started_on():
    circuit = recruiting(random_weights(5, seed=1))
    rest = basins.settle(circuit, LOW)
    run = basins.simulate(circuit, rest.at(), [0, 5])
    np.testing.assert_allclose(run.R.isel(population=0), [rest.R, rest.mean["R"]], rtol=1e-8)
    x, y, coupling = np.diag(np.pi * rest.R), np.diag(-rest.V), (20 * np.eye(5) + random_weights(5, seed=1)) / np.pi
    leading = np.linalg.eigvals(np.block([[-2 * y, -2 * x], [2 * x - coupling, -2 * y]])).real.max()
    assert len(rest.eigenvalues) == 10 and rest.eigenvalues[0].real == pytest.approx(leading)
    assert basins.classify(circuit, LOW, measures={"rate": "lyapunov"}).measures["rate"] == pytest.approx(leading)
    assert basins.project({"e": [basins.Delta(0), LOW]})["e"][1].v0 == pytest.approx(LOW.v0)


@pytest.mark.parametrize("count", [12, 24, 64])
def test_a_bump_is_steady_however_weakly_the_lattice_pins_it(count):
    cue = Step(4, 10, profile="exp(2*(cos(x - 2) - 1))")
    measures = {"c": "sum(mean(R)*cos(x))", "s": "sum(mean(R)*sin(x))", "rate": "mean(R)"}
    outcome = basins.classify(ring(count), LOW, [cue], measures=measures)
    assert outcome.attractor == "steady" and np.ptp(outcome.measures["rate"]) > 0.5
    assert np.arctan2(outcome.measures["s"], outcome.measures["c"]) == pytest.approx(2, abs=np.pi / count)


def test_a_symmetric_start_on_a_saddle_is_not_called_steady():
    rivals = Circuit({"e": Population(0.25, current="2 - W @ R")}, matrices={"W": [[0, 12], [12, 0]]})
    assert basins.classify(rivals, LOW).attractor == "undecided"
    assert basins.classify(rivals, [LOW, Cauchy(0, 1)]).attractor == "steady"


def test_a_slow_variable_is_waited_for():
    slow = Circuit(
        {"e": Population(1, current="-5 + 15*R + a")}, variables={"a": "(2 - a)/2000"}, nodes={"count": 3}
    )  # the low state ends at a = 1.86, after 5,400 τ
    assert basins.settle(slow, LOW).R.min() > 1


def test_a_rhythm_has_the_period_of_an_independent_run():
    weights = np.array([[1, 0.2, 0], [0, 1, 0.2], [0.1, 0, 1.1]])
    circuit = Circuit(
        {"i": Population(0.05, current="1 - 10*(W @ s)")}, variables={"s": "(R - s)/0.5"}, matrices={"W": weights}
    )

    def slope(_, state):
        w, s = np.split(state, 2)
        return np.r_[1j * (w * w - 1 + 10 * weights @ s.real) + 0.05, (w.real / np.pi - s) / 0.5]

    def rising(_, state):
        return state[3].real - 0.1

    rising.direction = 1
    start = np.r_[[0.15 + 2.5j] * 3, [0] * 3]
    run = solve_ivp(slope, (0, 300), start, "DOP853", events=rising, rtol=1e-9, atol=1e-9)
    cycle = basins.settle(circuit, LOW)
    assert cycle.kind == "cycle" and cycle.period == pytest.approx(np.diff(run.t_events[0])[-1], rel=1e-6)


def test_uncoupled_rhythms_are_a_torus():
    circuit = Circuit(
        {"i": Population(0.05, tau="1 + 0.37*node", current="1 - 10*s")},
        variables={"s": "((1 + 0.37*node)*R - s)/0.5"},
        nodes={"count": 3},
    )
    assert basins.classify(circuit, LOW).attractor == "torus"


def test_driven_nodes_are_chaotic_as_one_is_by_itself():
    variables = {"c": {"slope": "c*(1 - c^2 - s^2) - pi*s", "start": 1}, "s": "s*(1 - c^2 - s^2) + pi*c"}
    circuit = Circuit({"e": Population(1, current="-2.5 + 10.5*R + 3*s")}, variables=variables, nodes={"count": 2})
    outcome = basins.classify(circuit, [LOW, Cauchy(0, 1)], measures={"rate": "mean(R)"})
    assert outcome.attractor == "chaos"
    np.testing.assert_allclose(outcome.measures["rate"], 0.537, rtol=0.03)


def test_the_global_search_takes_a_small_network_and_refuses_a_large_one():
    assert len(basins.find_attractors(recruiting(np.zeros((2, 2))))) == 4
    with pytest.raises(InputError, match=r"up to 40 equations, and this has 60\. Use basins.settle"):
        basins.classify(recruiting(np.zeros((30, 30))), LOW, solver=Solver(search="global"))
    starts = [LOW, [LOW] * 29 + [Cauchy(0, 4)], LOW]
    assert list(basins.find_attractors(recruiting(np.zeros((30, 30))), starts=starts, seeds=0)) == [
        "steady",
        "steady_2",
    ]
