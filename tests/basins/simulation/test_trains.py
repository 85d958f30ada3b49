"""Repeated events, against the same events listed one by one and against the Möbius flow."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import basins
from basins import Cauchy, Delta, Model, Reset, Sine, Solver, Step, Uniform, Waveform, classify, simulate
from basins.arguments.per_cell import per_cell, select
from basins.backend.equations import FIRST_CAPACITY, Equations
from basins.backend.schemes import scheme_of
from basins.dynamics.results import ReturnCode
from basins.events import Current, Stimulus
from basins.vector_field.lowering import lower_problem
from basins.vector_field.problems import Problems
from tests import circuit_oracle, oracles

TIMES = np.linspace(0, 6, 25)
START = Cauchy(0.25, 0.5)
FINE_RK4 = Solver("rk4", tolerance=1e-10)
LOW = basins.find_attractors(Model())["low"].at()


@dataclass(frozen=True)
class _Ramp(Stimulus):
    height: float
    onset: float = 0.0

    def _current(self):
        return Current(self.height, self.onset, values=(0, 1))


def listed(events):
    def repeats(event):
        key = "time" if isinstance(event, Reset) else "onset"
        times = getattr(event, key) + np.arange(event.repeats) * (event.period or 0)
        return [replace(event, repeats=1, period=None, **{key: time}) for time in times]

    return [one for event in events for one in repeats(event)]


def shape_of(stimulus):
    """The times since its onset at which a stimulus jumps or bends, and its current as a function of that time."""
    match stimulus:
        case Step():
            return [0, stimulus.duration], lambda _: stimulus.amplitude
        case Sine(amplitude, frequency, duration):
            return [0, duration], lambda t: amplitude * np.sin(2 * np.pi * frequency * t + stimulus.sine_phase)
        case Waveform(times, values):
            bends = stimulus.stretch * np.array(times)
            return bends, lambda t: stimulus.amplitude * np.interp(t / stimulus.stretch, times, values)
    return [0, 1], lambda t: stimulus.height * t


def mean_of(distribution):
    if isinstance(distribution, Delta):
        return oracles.cauchy(distribution.v0, 0)
    kind = oracles.uniform if isinstance(distribution, Uniform) else oracles.cauchy
    return kind(distribution.v0, distribution.half_width)


def flow(events, times=TIMES, **parameters):
    singles = listed(events)
    resets = [(one.time, one.epsilon, mean_of(one.distribution)) for one in singles if isinstance(one, Reset)]
    shapes = [(one.onset, *shape_of(one)) for one in singles if isinstance(one, Stimulus)]

    def current(time, middle):
        return sum(shape(time - onset) for onset, bends, shape in shapes if bends[0] < middle - onset < bends[-1])

    edges = [onset + bend for onset, bends, _ in shapes for bend in bends if onset + bend < times[-1]]
    return oracles.mobius(mean_of(START), times, resets, current=current, edges=edges, **parameters)[:, 0]


def assert_close(run, expected, bound=1e-7):
    np.testing.assert_allclose([run.V, run.R], [expected.real, expected.imag / np.pi], rtol=0, atol=bound)


TRAINS = {
    "steps": [Step(2, 0.3, 0.2, repeats=7, period=0.9)],
    "back to back": [Step(1, 0.1, repeats=40, period=0.1), _Ramp(2, repeats=4, period=1)],
    "overlapping": [Step(0.5, 2.3, 0.1, repeats=9, period=0.4)],
    "all overlapping": [Step(0.5, 5, repeats=3, period=0.1)],
    "of no length": [Step(9, 0, repeats=5, period=1)],
    "bursts": [Sine(2, 1.3, 0.9, 0.4, sine_phase=2, repeats=4, period=1.7)],
    "overlapping sines": [Sine(1, 0.7, 2, sine_phase=-40, repeats=5, period=0.6)],
    "waveforms": [Waveform([0.5, 1, 3], [1, 2, -1], amplitude=-1.5, onset=0.3, stretch=0.7, repeats=5, period=1.1)],
    "own stimuli": [_Ramp(2, 0.5, repeats=6, period=0.7)],
    "resets": [Reset(Uniform(1, 0.5), 0.2, repeats=4, period=1.5)],
    "of no neurons": [Reset(Cauchy(1, 0.5), 0, 0.5, repeats=5, period=1)],
    "of all neurons": [Reset(Uniform(1, 0.5), 1, 0.5, repeats=5, period=1)],
    "to one voltage": [Reset(Delta(-1), 0.3, 0.1, repeats=9, period=0.8)],
    "at one time": [
        Reset(Cauchy(2, 1), 0.5, 2),
        Reset(Cauchy(-1, 1), 0.6, repeats=6, period=1),
        Reset(Cauchy(1, 0.5), 0.7, repeats=3, period=2),
        Reset(Cauchy(0, 2), 0.4, 2),
        Reset(Cauchy(2, 1), 0.3),
    ],
    "both": [Reset(Cauchy(0, 0.5), 0.1, 0.1, repeats=12, period=0.3), Step(2, 0.2, 0.1, repeats=6, period=0.6)],
}


@pytest.mark.parametrize("name", TRAINS)
def test_a_train_matches_its_list_and_the_flow(name):
    expected = flow(TRAINS[name])
    for events in (TRAINS[name], listed(TRAINS[name])):
        for solver in (None, FINE_RK4):
            assert_close(simulate(Model(), START, TIMES, events, solver=solver), expected)
    assert_close(simulate(Model(), START, TIMES, TRAINS[name], order_parameters=2), expected)
    assert classify(Model(), LOW, TRAINS[name]).attractor == classify(Model(), LOW, listed(TRAINS[name])).attractor


def test_at_the_time_of_a_repeat_it_has_happened():
    train = [Reset(Cauchy(2, 1), 1, 0.1, repeats=70, period=0.1)]
    run = simulate(Model(), START, [reset.time for reset in listed(train)], train)
    assert_close(run, np.full(70, 2 + 1j), 1e-12)


def ran_out_of_cohorts(model, events, end, capacity=FIRST_CAPACITY):
    problem, solver = lower_problem(model, START, events), Solver("adaptive", tolerance=1e-12)
    equations = Equations(problem.field.constants, problem.start, events, capacity=capacity)
    equations.prepare(solver, 1.0, np.zeros(0))
    flow, _ = equations.run(scheme_of(solver), 1, (), watch=equations.point_rows, times=[end])
    return {ReturnCode.OUT_OF_COHORTS: True, ReturnCode.RECORDED: False}[flow.code[0]]


@pytest.mark.parametrize(("keys", "r"), [({}, None), ({"i0": 1, "g": 0.3, "tau_s": 0.5}, 0.5)])
def test_merging_cohorts_changes_nothing(keys, r):
    model = Model(gamma=2, pulse=basins.RectifiedPoisson(r) if r else basins.Dirac(), **keys)
    train = Reset(Cauchy(-1, 0.5), 0.02, 0.5, repeats=14, period=1.2)
    times = np.linspace(0, 17, 18)
    assert not ran_out_of_cohorts(model, [train], times[-1], capacity=13)
    assert_close(
        simulate(model, basins.State(START, synapse=0), times, [train]), flow([train], times, gamma=2, r=r, **keys)
    )


def test_a_train_that_needs_more_cohorts_gets_it():
    train = [Reset(Cauchy(2, 1), 0.01, repeats=70, period=0.01)]
    assert ran_out_of_cohorts(Model(), train, 1)
    assert_close(simulate(Model(), START, TIMES[:5], train), flow(train, TIMES[:5]))
    assert classify(Model(), LOW, train).attractor == classify(Model(), LOW, listed(train)).attractor == "high"


def test_a_train_without_noise_matches_the_flow():
    events = [Reset(Cauchy(1, 0.5), 0.3, 0.25, repeats=3, period=0.5), Step(1, 0.6, repeats=3, period=0.4)]
    run = simulate(Model(gamma=0), START, TIMES[:9], events)
    assert_close(run, flow(events, TIMES[:9], gamma=0))


def test_trains_in_a_circuit_match_the_flow():
    neurons = {
        "e": circuit_oracle.Neurons(0.3, lambda now: 1 + 3 * now.s - 8 * now.R_i, tau=2),
        "i": circuit_oracle.Neurons(0.5, lambda now: 6 * now.R_e - 1),
    }
    populations = {"e": basins.Population(0.3, 2, "1 + 3*s - 8*R_i"), "i": basins.Population(0.5, current="6*R_e - 1")}
    events = [
        Reset(Uniform(1, 1), 0.3, population="e", repeats=4, period=2),
        Reset(Cauchy(-1, 0.2), 0.4, 1, population="i", repeats=4, period=1.5),
        Step(1, 1.5, population="i", repeats=5, period=1),
    ]
    singles = [
        circuit_oracle.Reset(one.population, mean_of(one.distribution), one.epsilon, one.time)
        if isinstance(one, Reset)
        else circuit_oracle.Stimulus(one.population, one.amplitude, one.duration, one.onset)
        for one in listed(events)
    ]
    start = {"e": mean_of(START), "i": mean_of(Cauchy(0, 1)), "s": 0.0}
    expected = circuit_oracle.circuit_flow(neurons, {"s": lambda now: now.R_e - now.s}, start, TIMES, singles)
    run = simulate(
        basins.Circuit(populations, variables={"s": "R_e - s"}), {"e": START, "i": Cauchy(0, 1)}, TIMES, events
    )
    for name in "ei":
        assert_close(run.sel(population=name), expected[f"V_{name}"] + 1j * np.pi * expected[f"R_{name}"])


@pytest.mark.parametrize("solver", [Solver("adaptive"), Solver("rk4", dt=0.01)])
def test_each_cell_has_its_own_train_and_ignores_its_neighbours(solver):
    random = np.random.default_rng(0)
    count = 40

    def numbers(low, high):
        return per_cell(random.uniform(low, high, count))

    def repeats():
        return per_cell(random.integers(1, 12, count))

    events = [
        Reset(Uniform(numbers(-1, 2), 1), numbers(0, 0.3), numbers(0, 2), repeats=repeats(), period=numbers(0.1, 2)),
        Sine(1, numbers(0, 3), numbers(0, 2), sine_phase=numbers(0, 7), repeats=repeats(), period=numbers(0.3, 2)),
        Waveform([0, 1], [0, 1], stretch=numbers(0.1, 2), onset=numbers(0, 2), repeats=repeats(), period=0.5),
    ]

    def run(cells, solver):
        one = lower_problem(Model(), START, ())
        return Problems(one.field, np.zeros(len(cells), int), one.start, select(events, cells)).solve(
            solver, times=[3, 8]
        )[1]

    together = run(np.arange(count), solver)
    assert np.isfinite(together).all()
    np.testing.assert_array_equal(run(np.arange(count)[::-1], solver), together[::-1])
    precise = run(np.arange(count), Solver("adaptive", tolerance=1e-12))
    for cell in range(0, count, 9):
        np.testing.assert_array_equal(run(np.array([cell]), solver)[0], together[cell])
        alone = [replace(event, repeats=int(event.repeats)) for event in select(events, cell)]
        expected = precise[cell] @ [1j, -1]
        assert_close(simulate(Model(), START, [3, 8], listed(alone)), expected)


@pytest.mark.parametrize("method", ["rk4", "adaptive"])
@pytest.mark.parametrize("frequency", [500.05, 1000, 1000.05, 2000.05, 3999.9])
def test_a_fast_sine_is_not_aliased(method, frequency):
    """It averages out: V follows its integral, −3 cos(2πft + phase) / 2πf, which is below 1e-3."""
    solver = Solver(method)
    for phase in (0, np.pi / 2):
        sine = Sine(3, frequency, 10, sine_phase=phase)
        assert classify(Model(), LOW, [sine], solver=solver).attractor == "low"
        run = simulate(Model(), LOW, [0, 2.5, 5], [sine], solver=solver)
        assert abs(run.V - run.V[0]).max() < 2.1 * 3 / (2 * np.pi * frequency)
