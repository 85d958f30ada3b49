"""`phase_shift`, against a table, an adjoint solution and an oscillator whose isochrons are known."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from basins import Cauchy, Circuit, Model, Population, Reset, Solver, Step, Uniform, classify, find_attractors
from basins.arguments.per_cell import per_cell
from basins.labels.classification import label_cells
from basins.labels.starts import OnAttractor
from basins.measures.requests import Measures
from tests.basins.measures import flows
from tests.circuits import circuit
from tests.oracles import PAPER, TIGHT
from tests.tables import table

SHIFT = {"shift": "phase_shift"}
MODEL = Model(g=0.35)


def shifts(model, phases, events, solver=None):
    start = OnAttractor("cycle", per_cell(phases))
    return label_cells(model, start, events, solver or Solver(), len(phases), measures=Measures(SHIFT)).measures[
        "shift"
    ]


def shift(model, start, events, solver=None):
    return classify(model, start, events, solver=solver, measures=SHIFT).measures["shift"]


def test_the_table_of_a_circuit():
    rows = table("circuits/phase_shifts")
    reset = Reset(Uniform(0, 1), per_cell(rows.epsilon), population="e")
    assert shifts(circuit("ei", eta_i=-4), rows.phase, [reset]) == pytest.approx(rows.phase_shift.values, abs=1e-6)


def voltage_response(g, times):
    """Radians for each unit of V: the periodic solution of Z' = −JᵀZ, on which a backward run settles."""
    period, orbit = flows.cycle(g)

    def back(start, **options):
        return solve_ivp(lambda t, z: -flows.jacobian(orbit(t), g).T @ z, (period, 0), start, **TIGHT, **options)

    values, vectors = np.linalg.eig(np.transpose([back(unit).y[:, -1] for unit in np.eye(2)]))
    response = vectors[:, np.abs(values - 1).argmin()].real
    response *= 2 * np.pi / period / (response @ flows.slope(0, orbit(0), g))
    return back(response, dense_output=True).sol(times)[1]


@pytest.mark.parametrize("amplitude", [0.1, 1e-3])
def test_a_weak_short_pulse_gives_the_adjoint_solution(amplitude):
    duration = 1e-3
    phases = np.arange(12) * np.pi / 6
    expected = voltage_response(0.35, phases / (2 * np.pi) * flows.cycle(0.35)[0] + duration / 2)
    found = shifts(MODEL, phases, [Step(amplitude, duration)]) / (amplitude * duration)
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("attraction", [0.1, 2e-4])
def test_the_phase_is_the_asymptotic_one_however_weak_the_cycle(attraction):
    """A Stuart-Landau oscillator with shear 3, which the rate pushes straight outwards: θ − 3 ln r turns evenly."""
    rest = np.sqrt(1 + 1j).real / np.pi
    sheared = Circuit(
        {"e": Population(gamma=1, current=1)},
        {"a": attraction, "rest": rest},
        {"u": {"slope": "growth*u - turning*w", "start": 1}, "w": "growth*w + turning*u"},
        {"growth": "a*(1 - u^2 - w^2) + R - rest", "turning": "1 + 3*a*(1 - u^2 - w^2)"},
    )

    def slope(_, state, current):
        mean, _ = state
        return [1j * (mean**2 - current) + 1, mean.real / np.pi - rest]

    pushed = solve_ivp(slope, (0, 1), [np.sqrt(1 + 1j), 0], args=[3], **TIGHT).y[:, -1]
    push = solve_ivp(slope, (1, 60), pushed, args=[1], **TIGHT).y[1, -1].real
    assert abs(push) > 0.1
    assert shifts(sheared, [0.0, 2.0], [Step(2, 1)]) == pytest.approx([-3 * push] * 2, abs=1e-5)


def test_a_state_on_the_cycle_is_a_start_on_it_whatever_the_solver():
    events = [Reset(Uniform(0, 1), 0.1, 2, repeats=3, period=1.5)]
    start = find_attractors(MODEL)["cycle"].at(2.0)
    solvers = [Solver("rk4", dt=0.01), Solver("adaptive", tolerance=1e-3)]
    found = [shift(MODEL, start, events, solver) for solver in solvers]
    assert abs(found[0]) > 0.01
    assert found == pytest.approx([shifts(MODEL, [2.0], events)[0]] * 2, abs=1e-9)


def test_an_undisturbed_run_has_no_shift():
    assert shifts(MODEL, np.array([0, 1e-9, -1e-9, 3, 40]), []) == pytest.approx(0, abs=1e-8)


def test_there_is_none_without_a_return_to_the_starting_cycle():
    found = find_attractors(MODEL)
    runs = {
        "low": (found["cycle"].at(), [Step(-3, 10)]),
        "cycle": (found["low"].at(), [Reset(Cauchy(0, 2), 1)]),
    }
    for name, (start, events) in runs.items():
        outcome = classify(MODEL, start, events, measures=SHIFT)
        assert outcome.attractor == name and np.isnan(outcome.measures["shift"])
    assert np.isnan(shift(MODEL, found["low"].at(), []))
    beside = found["cycle"].at().distribution
    assert np.isnan(shift(MODEL, Cauchy(beside.v0, 1.01 * beside.half_width), []))


def test_another_cycle_is_no_return():
    forced = circuit("forced", A=1)
    outcome = classify(forced, find_attractors(forced)["cycle_2"].at(), [Step(-5, 10)], measures=SHIFT)
    assert outcome.attractor == "cycle" and np.isnan(outcome.measures["shift"])


def test_each_cell_of_a_map_is_measured_on_its_own_cycle():
    """Scaling voltages up and time down changes no phase, but the order of the models and their gradients."""
    g = np.array([0.38, 0.32, 0.35])
    scale = np.array([0.5, 1, 4])
    paper = {name: PAPER[name] * scale**power for name, power in {"gamma": 2, "i0": 2, "kappa": 1}.items()}
    model = Model(g=per_cell(g * scale), **{name: per_cell(values) for name, values in paper.items()})
    found = shifts(model, np.zeros(3), [Step(per_cell(0.05 * scale**2), per_cell(0.5 / scale))], Solver("adaptive"))

    def trough(time, point, *arguments):
        return flows.slope(time, point, *arguments)[0]

    trough.direction = 1
    for own, shift in zip(g, found, strict=True):
        period, orbit = flows.cycle(own)
        pushed = flows.follow(orbit(0), 0, 0.5, own, 0.05).y[:, -1]
        last = flows.follow(pushed, 0.5, 300, own, events=trough).t_events[0][-1]
        assert shift == pytest.approx(np.angle(np.exp(-2j * np.pi * last / period)), abs=1e-6)
