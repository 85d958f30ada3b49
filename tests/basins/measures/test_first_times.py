"""`first`, against SciPy's location of events."""

import numpy as np
import pytest
from scipy.optimize import brentq

from basins import Cauchy, Circuit, Model, Population, Reset, Solver, Step, Uniform, classify, find_attractors
from basins.arguments.per_cell import per_cell
from basins.backend.workspace import Workspace
from basins.labels.classification import label_cells
from basins.labels.starts import OnAttractor
from basins.measures.requests import Measures
from tests import oracles
from tests.basins.measures import flows

LOW, _, HIGH = oracles.dirac_fixed_points()
REST = [LOW.imag / np.pi, LOW.real]
SOLVERS = [Solver("rk4"), Solver("adaptive")]


def first(condition, events=(), model=None, start=None, solver=None):
    model = model or Model()
    start = start or find_attractors(model)["low"].at()
    return classify(model, start, events, solver=solver, measures={"t": f"first({condition})"}).measures["t"]


def located(margin, amplitude, duration):
    def event(_, point, *__):
        return margin(*point)

    during = flows.follow(REST, 0, duration, current=amplitude, events=event)
    after = flows.follow(during.y[:, -1], duration, 150, events=event)
    return [*during.t_events[0], *after.t_events[0], np.nan][0]


@pytest.mark.parametrize("solver", SOLVERS, ids=lambda solver: solver.method)
@pytest.mark.parametrize(
    ("condition", "margin"),
    [
        ("R > 0.3", lambda R, V: R - 0.3),
        ("S >= 1", lambda R, V: np.pi * R - 1),
        ("V < 0 and R > 4*gamma", lambda R, V: min(-V, R - 1)),
        ("not (P < 3 or V > -0.2)", lambda R, V: min(np.pi * R - 3, -0.2 - V)),
        ("R > 100", lambda R, V: R - 100),
    ],
)
def test_it_is_the_time_of_scipys_event(solver, condition, margin):
    found = first(condition, [Step(1.5, 10)], solver=solver)
    assert found == pytest.approx(located(margin, 1.5, 10), abs=1e-6, nan_ok=True)


def test_it_may_come_long_after_the_label_is_settled():
    start = find_attractors(Model())["low"].at()
    measures = {"t": f"first((R - {HIGH.imag / np.pi})^2 + (V - {HIGH.real})^2 < 1e-11)"}
    outcome = classify(Model(), start, [Step(1.5, 10)], measures=measures)
    expected = located(lambda R, V: 1e-11 - (R - HIGH.imag / np.pi) ** 2 - (V - HIGH.real) ** 2, 1.5, 10)
    assert outcome.measures["t"] == pytest.approx(expected, abs=1e-3)
    assert expected > 3 * outcome.decision_time
    assert np.isnan(
        classify(Model(), start, [Step(1.5, 10)], measures=measures, solver=Solver(max_time=50)).measures["t"]
    )


def test_each_cell_may_have_its_own_threshold():
    levels = np.array([0.01, 0.2, 0.9, 50, np.inf])
    measures = Measures({"t": "first(R > g)"}, {"g": per_cell(levels)})
    found = label_cells(Model(), OnAttractor(), [Step(1.5, 10)], Solver(), len(levels), measures=measures)
    expected = [0, *(located(lambda R, _, level=level: R - level, 1.5, 10) for level in levels[1:3]), np.nan, np.nan]
    assert found.measures["t"] == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_a_reset_can_meet_it_at_once_or_later():
    reset = Reset(Uniform(2, 1), 0.3, 4)
    assert first("V > -0.5", [reset]) == 4

    def rate(time):
        start = oracles.cauchy(LOW.real, LOW.imag)
        return oracles.mobius(start, [time], [(0, 0.3, oracles.uniform(2, 1))], tolerance=1e-10).item().imag / np.pi

    assert first("R > 0.2", [reset]) == pytest.approx(
        4 + brentq(lambda t: rate(t) - 0.2, 0.1, 0.4, xtol=1e-8), abs=1e-6
    )


@pytest.mark.parametrize("excess", [-1e-4, 1e-4])
def test_a_peak_that_only_just_reaches_the_threshold_counts(excess):
    period, orbit = flows.cycle(0.35)
    times = np.linspace(0, period, 20_001)
    rates = orbit(times)[0]
    level = rates.max() * (1 - excess)
    expected = times[np.argmax(rates > level)] if excess > 0 else np.nan
    model = Model(g=0.35)
    found = first(f"R > {level}", model=model, start=find_attractors(model)["cycle"].at())
    assert found == pytest.approx(expected, abs=times[1], nan_ok=True)


def test_a_circuits_variables_and_definitions_in_its_own_time():
    slow = Circuit({"e": Population(gamma=1, tau=20)}, {"T": 300}, {"x": "(1 - x)/T"}, {"left": "1 - x", "half": "1/2"})
    assert first("left < half", model=slow, start=Cauchy(0, 1)) == pytest.approx(300 * np.log(2), abs=1e-5)


def test_a_run_that_has_come_to_rest_far_from_the_condition_ends(monkeypatch):
    ends = []
    run = Workspace.run

    def watched(*arguments, **options):
        results = run(*arguments, **options)
        ends.append(results[0].time)
        return results

    monkeypatch.setattr(Workspace, "run", watched)
    assert np.isnan(first("R > 100", [Step(1.5, 10)]))
    assert 10 < ends[-1] < Solver().max_time / 10
