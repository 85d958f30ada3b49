"""Time the map of Arnold tongues against SciPy, which integrates each cell for 300 periods and counts its bursts."""

import math
import tomllib
from importlib.resources import files

import numpy as np
from scipy.integrate import solve_ivp

import sweeps
from benchmarks.timing import one_core, race, spread

PERIODS = 300
TOLERANCE = 1e-6  # that of the package's own runs
SAME_COUNT = 1.5 / 200  # SciPy's count in its last 200 periods may be off by a burst
THRESHOLD, FINE_STEP = 0.04, 0.15  # of the rate, and in milliseconds


def tongues(side):
    spec = tomllib.loads((files("sweeps.spec.presets") / "tongues.toml").read_text("utf-8"))
    for axis in ("Hz", "A"):
        spec["parameters"][axis]["num"] = side
    return spec


def bursts_by_scipy(hertz, amplitude, periods=PERIODS, longest_step=np.inf):
    """Return how often R rises through the threshold in a period, and how far the run is from closing after a few."""
    period = 1000 / hertz

    def slope(time, state):
        rate, voltage, synapse = state
        current = 4 - 210 * synapse + amplitude * math.sin(2 * math.pi * time / period)
        of_voltage = voltage**2 + current - (10 * math.pi * rate) ** 2
        return (0.3 / (10 * math.pi) + 2 * rate * voltage) / 10, of_voltage / 10, (rate - synapse) / 5

    def rises(_, state):
        return state[0] - THRESHOLD

    rises.direction = 1
    times = period * np.arange(periods + 1)
    options = {"t_eval": times, "events": rises, "rtol": TOLERANCE, "atol": TOLERANCE / 100}
    run = solve_ivp(slope, (0, times[-1]), [1 / (10 * math.pi), -1, 0], max_step=longest_step, **options)
    transient = periods // 3
    return np.count_nonzero(run.t_events[0] > times[transient]) / (periods - transient), run.y[1]


def _check(cell, bursts, voltages):
    """A short run may miss a locking, a slip or a peak that barely crosses, so a cell that differs gets a finer one."""
    for periods in (PERIODS, 5 * PERIODS):
        if periods > PERIODS:
            bursts, voltages = bursts_by_scipy(cell.Hz.item(), cell.A.item(), periods, FINE_STEP)
        closes = np.abs(voltages[-1] - voltages[-101:-1]) + np.abs(voltages[-2] - voltages[-102:-2]) < 1e-4
        has_label = cell.label == "cycle" if closes.any() else cell.label in ("torus", "chaos")
        if has_label and abs(bursts - cell.bursts) < SAME_COUNT:
            return
    found = f"{cell.label} with {cell.bursts.item():.4f} bursts"
    raise AssertionError(f"at Hz = {cell.Hz.item():g}, A = {cell.A.item():g}: {found}, and SciPy counts {bursts:.4f}")


def drives(setting):
    """Time the preset of Arnold tongues on one core, against `solve_ivp` in a random sample of its cells."""
    side, sampled = setting.side(100, 3), 2 if setting.tiny else 40
    spec, random = tongues(side), np.random.default_rng(0)
    places = [{"Hz": i, "A": j} for i, j in random.integers([0, 1], side, (sampled, 2)).tolist()]
    hertz, amplitudes = np.linspace(20, 80, side), np.linspace(0, 3, side)
    sweeps.run(tongues(2), workers=1, progress=False)
    rivals = {
        "ours": lambda: sweeps.run(spec, workers=1, progress=False),
        "scipy": lambda: [bursts_by_scipy(hertz[place["Hz"]], amplitudes[place["A"]]) for place in places],
    }
    with one_core():
        seconds, results = race(rivals, 1)
    ours, result = seconds["ours"] / side**2, results["ours"]
    yield f"{side} x {side} tongues: milliseconds a cell", spread(ours * 1e3)
    yield "times as fast as solve_ivp", spread(seconds["scipy"] / sampled / ours)
    names = dict(zip(result.attractor.flag_values, result.attractor.flag_meanings.split(), strict=True))
    for place, by_scipy in zip(places, results["scipy"], strict=True):
        cell = result.isel(place)
        _check(cell.assign_attrs(label=names[cell.attractor.item()]), *by_scipy)
    yield "labels and bursts", f"equal SciPy's in {sampled} cells"
    yield "cells without a label", f"{np.count_nonzero(result.attractor <= 0)}"
