"""Measures of the attractor reached, and what `classify` takes."""

import numpy as np
import pytest
from scipy.integrate import quad

from basins import Cauchy, Circuit, InputError, Model, Population, Solver, Step, Uniform, classify, find_attractors
from basins.arguments.per_cell import per_cell
from basins.labels.classification import label_cells
from basins.labels.starts import OnAttractor
from basins.measures.requests import Measures
from tests import oracles
from tests.basins.measures import flows
from tests.circuits import circuit
from tests.tables import table


def test_a_cycles_features_are_those_of_an_independent_run():
    period, orbit = flows.cycle(0.35)
    rates, voltages = orbit(np.linspace(0, period, 50_001))
    expected = {
        "period": period,
        "mean(R*V^2)/g": quad(lambda t: orbit(t)[0] * orbit(t)[1] ** 2, 0, period)[0] / period / 0.35,
        "max(R) - min(R)": np.ptp(rates),
        "min(V + S)": np.min(voltages + np.pi * rates),
        "max(mean(P), i0, tau_s)": np.pi * rates[1:].mean(),
    }
    measures = {f"m{i}": text for i, text in enumerate(expected)}
    found = classify(Model(g=0.35), Cauchy(0, 2), measures=measures).measures
    assert list(found) == list(measures)
    assert list(found.values()) == pytest.approx(list(expected.values()), rel=1e-6)


def test_cells_differ_in_their_models_and_in_their_parameters():
    kappas, synapses, offsets = [2.2, 2.4, 2.4, 2.4], [0, 0.1, 0, 0], np.array([1, 2, 3, 4])
    model = Model(kappa=per_cell(kappas), tau_s=per_cell(synapses))
    measures = Measures({"a": "mean(S + b) + kappa*b + tau_s", "f": "1/period"}, {"b": per_cell(offsets)})
    found = label_cells(model, OnAttractor("low"), [], Solver(), 4, measures=measures).measures
    pulses = np.array([oracles.dirac_fixed_points(kappa=kappa)[0].imag for kappa in kappas])
    assert found["a"] == pytest.approx(pulses + offsets + kappas * offsets + synapses)
    assert np.all(found["f"] == np.inf)


def test_a_torus_has_means_and_times_but_no_period_or_phase():
    pair = circuit("pair")
    measures = {"rate": "mean(R_a)", "time_": "first(R_a > -1)", "turn": "period", "shift": "phase_shift"}
    found = classify(pair, find_attractors(pair)["torus"].at(), measures=measures).measures
    rate = table("circuits/attractors").set_index("circuit").mean_first_rate["pair"]
    assert list(found.values()) == pytest.approx([rate, 0, np.nan, np.nan], rel=1e-3, nan_ok=True)


def test_an_attractor_that_the_search_missed_has_its_measures():
    remote = Circuit({"e": Population(gamma=1)}, variables={"x": "max(-x, min(x - 10000, 10200 - x))"})
    measures = {"place": "mean(x)", "turn": "period", "arrival": "first(x < 10250)"}
    outcome = classify(remote, {"e": Uniform(0, 1), "x": 10300}, measures=measures)
    assert outcome.attractor == "other"
    assert outcome.measures == pytest.approx({"place": 10200, "turn": 0, "arrival": np.log(2)}, abs=1e-6)


def test_a_cell_without_a_label_has_no_measures():
    measures = {"one": "1", "soon": "first(R > -1)"}
    outcome = classify(Model(), Uniform(0.25, 1), solver=Solver(max_time=1), measures=measures)
    assert outcome.attractor == "undecided" and np.isnan(list(outcome.measures.values())).all()
    model = Model(g=per_cell([0, 0.35]))
    found = label_cells(model, OnAttractor("cycle"), [Step(0.1, 1)], Solver(), 2, measures=Measures(measures))
    assert found.measures["one"] == pytest.approx([np.nan, 1], nan_ok=True)


def test_nothing_is_measured_unless_it_is_asked_for(monkeypatch):
    monkeypatch.setattr("basins.labels.classification.measure", None)
    assert classify(Model(), Uniform(0, 1)).measures == {}


@pytest.mark.parametrize(
    ("model", "measures", "message"),
    [
        (Model(), "period", "measures must be a dict of formulas"),
        (Model(), {1: "period"}, "1 cannot be a name"),
        (Model(), {"x": None}, "x must be a formula in quotes"),
        (Model(), {"x": "mean(r)"}, r"formula of x, unknown name 'r' .* Did you mean 'R'\? Choose from: (?!.*neurons)"),
        (Model(), {"x": "__import__('os')"}, "in the formula of x"),
        (Model(), {f"x{i}": "period" for i in range(101)}, "the limit is 100"),
        (circuit("ei"), {"x": "mean(R)"}, "R names no population .* Write R_e"),
        (circuit("ei"), {"x": "first(t > 1)"}, "cannot use the time"),
    ],
)
def test_bad_measures_are_refused(model, measures, message):
    with pytest.raises(InputError, match=message):
        classify(model, Uniform(0, 1), measures=measures)
