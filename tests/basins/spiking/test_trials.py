import numpy as np
import pytest

from basins import Cauchy, Circuit, Model, Population, Reset, Solver, State, Step, Uniform, find_attractors
from basins.arguments.per_cell import per_cell
from basins.labels.starts import OnAttractor
from basins.messages.polling import polling
from basins.names.outcomes import CODES, FAILED, OTHER
from basins.spiking.trials import Trials, label_trials, replay_trial
from basins.vector_field.lowering import lower


def labelled(model, start, events, count, solver=None, **network):
    return label_trials(model, start, events, solver or Solver(dt=0.01), Trials(**network), np.arange(count))


def test_cells_with_and_without_a_synapse_share_a_batch():
    model = Model(tau_s=per_cell([0, 0.1, 0, 0.1]))
    labels = labelled(model, OnAttractor("low"), [Reset(Uniform(2, 1), per_cell([0.02, 0.02, 0.3, 0.3]), 1)], 4)
    assert labels.attractor.tolist() == [CODES[name] for name in ("low", "low", "high", "high")]
    assert labels.decision_time.tolist() == [21] * 4


def test_a_switch_between_two_attractors_without_a_code_shows():
    model = Model(tau_s=per_cell([0, 0.1, 0, 0.1]))
    events = [Reset(Uniform(2, 1), per_cell([0.02, 0.02, 0.3, 0.3]), 1)]
    codes = {"other": OTHER}
    labels = label_trials(model, OnAttractor("low"), events, Solver(dt=0.01), Trials(), np.arange(4), codes)
    assert labels.attractor.tolist() == [OTHER] * 4
    assert (labels.attractor != labels.start).tolist() == [False, False, True, True]


def test_a_network_that_runs_away_is_failed():
    labels = labelled(Model(g=per_cell([0, -1e6])), State(Cauchy(-1, 0.1)), [], 2, settle_time=1)
    assert labels.attractor.tolist() == [CODES["low"], FAILED]


def test_a_long_trial_is_cancelled_by_its_poll():
    calls = []

    def poll():
        calls.append(None)
        if len(calls) == 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), polling(poll):
        labelled(Model(), State(Cauchy(-1, 0.1)), [Step(1, 1e9)], 1)


def test_the_automatic_settle_time_follows_the_longest_tau():
    ends = [Trials(**given).end([Step(1, 5)], [2, 10]) for given in ({}, {"settle_time": "auto"}, {"settle_time": 20})]
    assert ends == [205, 205, 25]


def two_bistable(tau=10):
    """Two copies of the default model that feel each other only faintly, one of them with a synapse."""
    return Circuit(
        {
            "a": Population(gamma=0.25, tau="tau", current="-1 + 7.5*tau*R_a + 0.01*s"),
            "b": Population(gamma=0.25, tau="2*tau", current="-1 + 7.5*s"),
        },
        parameters={"tau": tau},
        variables={"s": "(2*tau*R_b - s)/(0.2*tau)"},
        attractors={
            "both": "min(tau*R_a) > 0.3 and min(s) > 0.3",
            "first": "min(tau*R_a) > 0.3",
            "second": "min(s) > 0.3",
            "neither": "period == 0",
        },
    )


def test_each_population_of_a_circuit_counts_in_the_label():
    model = two_bistable(per_cell([10, 5, 10, 5]))
    events = [
        Reset(Uniform(2, 1), per_cell([0, 0.3, 0, 0.3]), population="a"),
        Reset(Uniform(2, 1), per_cell([0, 0, 0.3, 0.3]), population="b"),
    ]
    sizes = {"a": 2000, "b": per_cell([1500, 1500, 2500, 2500])}
    labels = labelled(model, OnAttractor("lowest"), events, 4, Solver(dt=0.1), neurons=sizes)
    codes = lower(model).codes
    assert labels.attractor.tolist() == [codes[name] for name in ("neither", "first", "second", "both")]
    assert labels.start.tolist() == [codes["neither"]] * 4
    assert labels.decision_time.tolist() == [400, 200, 400, 200]


def test_the_variables_at_the_end_count_in_the_label():
    model = Circuit(
        {"e": Population(gamma=1, current="x")},
        variables={"x": "(x - x^3)/100"},
        attractors={"up": "mean(x) > 0", "down": "mean(x) < 0"},
    )
    labels = labelled(model, {"e": Cauchy(0, 1), "x": per_cell([-0.1, 0.1])}, [], 2, neurons=100)
    assert labels.attractor.tolist() == [lower(model).codes[name] for name in ("down", "up")]


def test_a_failed_trial_of_a_circuit_has_its_cause():
    model = Circuit({"e": Population(gamma="1 + x")}, variables={"x": "-x"})
    labels = labelled(model, {"e": Cauchy(0, 1), "x": per_cell([1, -2])}, [], 2, neurons=100)
    assert labels.attractor.tolist() == [lower(model).codes["steady"], FAILED]
    assert labels.cause[0] == ""
    assert labels.cause[1].startswith("gamma of population e turned negative")


def test_the_replay_of_a_circuits_trial_ends_in_its_state():
    model, trials = two_bistable(), Trials(neurons=1000)
    events = [Reset(Uniform(2, 1), 0.3, population="b")]
    run = replay_trial(model, find_attractors(model)["neither"].at(), events, Solver(dt=0.1), trials, 0)
    assert run.time.values == pytest.approx(np.arange(401))
    assert (10 * run.R[-100:].mean("time") * [1, 2]).values == pytest.approx([0.049, 0.59], rel=0.15)
