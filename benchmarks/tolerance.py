"""Measure what the check of the tolerance costs, and how many labels it mends."""

import contextlib
import io
import time
import tomllib
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.integrate import solve_ivp

import basins
import sweeps
from basins.labels import verification
from benchmarks.many_models import afresh
from benchmarks.setting import axis, benchmark_map, check, run
from benchmarks.timing import one_core, race, spread

BACKGROUND = 2.25
DECIDED = 2000  # ms after the step, by when the population that has won fires several times as fast as the other


def memory_map(duration, amplitude, **solver):
    """Return the map of steps into `b`, while `a` holds the item. The circuit is chaotic during many of them."""
    spec = tomllib.loads((Path(sweeps.__file__).parent / "spec/presets/memory.toml").read_text("utf-8"))
    del spec["attractors"]
    spec["parameters"]["I_B"] = BACKGROUND
    stimulus = {"population": "b", "duration": duration, "amplitude": amplitude}
    return spec | {"start": {"attractor": "steady_2"}, "stimulus": stimulus, "solver": solver}


def firing_rate_equations(_, state, step):
    """Give the slopes of R and V of the populations a, b and i, and of x and u of the first two."""
    rate, voltage, x, u = state[:3], state[3:6], state[6:8], state[8:]
    tau, out = 15, u * x * rate[:2]
    synapses = np.append(35 * out + 5 * out[::-1] - 16 * rate[2], 13 * (rate[0] + rate[1]) - 14 * rate[2])
    current = BACKGROUND + tau * np.sqrt(0.4) * synapses + [0, step, 0]
    of_rates = (0.1 / (np.pi * tau) + 2 * rate * voltage) / tau
    of_voltages = (voltage**2 + current - (np.pi * tau * rate) ** 2) / tau
    return np.concatenate([of_rates, of_voltages, (1 - x) / 200 - out, (0.2 - u) / 1500 + 0.2 * (1 - u) * rate[:2]])


def switches_by_scipy(duration, amplitude):
    """Tell whether `b` holds the item after a step, by the facilitation of its synapses."""
    tables = memory_map(duration, amplitude)
    populations = {name: basins.Population(**keys) for name, keys in tables["populations"].items()}
    circuit = basins.Circuit(populations, **{key: tables[key] for key in ("parameters", "definitions", "variables")})
    start = basins.find_attractors(circuit)["steady_2"].mean
    state = [start[name] for name in ("R_a", "R_b", "R_i", "V_a", "V_b", "V_i", "x_a", "x_b", "u_a", "u_b")]
    for length, step, tolerance in ((duration, amplitude, 1e-13), (DECIDED, 0, 1e-9)):
        options = {"args": (step,), "rtol": tolerance, "atol": 1e-3 * tolerance}
        state = solve_ivp(firing_rate_equations, (0, length), state, "DOP853", **options).y[:, -1]
    return bool(state[9] > state[8])


def unchecked(sweep, spec):
    """Sweep with no run counting as long, so that none is checked."""
    with mock.patch.object(verification, "_is_long", return_value=False):
        return sweep(spec)


def cost_of_check(setting, sweep, spec):
    """Return the ratios of the processor's times with and without the check, both maps, and what the run said."""
    rivals = {"checked": partial(sweep, spec), "unchecked": partial(unchecked, sweep, spec)}
    with one_core(), contextlib.redirect_stderr(io.StringIO()) as said:
        sweep(spec)
        seconds, results = race(rivals, setting.rounds, time.process_time)
    return spread(seconds["checked"] / seconds["unchecked"]), results, said.getvalue().partition("\n")[0]


def tolerance(setting):
    """Time maps with and without the check of the tolerance, and count the wrong cells of a chaotic one."""
    side = setting.side(32, 3)
    axes = axis(100, 1000, side), axis(0.1, 1.8, side)
    yield "working memory: times as long with the check", cost_of_check(setting, afresh, memory_map(*axes))[0]
    ratio, results, said = cost_of_check(setting, run, memory_map(*axes))
    yield "  the same, once its attractors are known", ratio
    yield "  the run's own report", said
    truth = run(memory_map(*axes, tolerance=1e-11)).switched
    is_wrong = {name: result.switched != truth for name, result in results.items()}
    for name, marks in is_wrong.items():
        yield f"  wrong cells, {name}", f"{int(marks.sum())} of {truth.size:,}"
    disputed = [truth[i, j] for i, j in np.argwhere((is_wrong["checked"] | is_wrong["unchecked"]).values)]
    if disputed:
        by_scipy = [switches_by_scipy(cell.duration.item(), cell.amplitude.item()) for cell in disputed]
        yield check("SciPy's, of the disputed", [cell.item() for cell in disputed], by_scipy)
    for method, side in (("adaptive", setting.side(512)), ("rk4", setting.side(96))):
        ratio, *_ = cost_of_check(setting, run, benchmark_map(side, method=method))
        yield f"the benchmark map, {method}: times as long", ratio
