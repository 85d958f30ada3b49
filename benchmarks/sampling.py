"""Time a sample against a grid's cell, and count how often a sample's error bars cover a fine grid's fraction."""

import time
from functools import partial

import numpy as np
import xarray as xr

import sweeps
from benchmarks.setting import axis, benchmark_map, run
from benchmarks.timing import race, spread
from sweeps.spec.loading import preset_tables
from sweeps.spec.reader import read_spec

SEEDS = 200
COUNTS = (256, 4096)


def sampled(tables, over, count, seed=0):
    return tables | {"sampling": {"over": over, "count": count, "seed": seed}}


def circuit_grid(side):
    """Return the preset `basin_stability` at one `J_ei`, as a grid over its four ranges."""
    tables = preset_tables("basin_stability")
    tables["parameters"]["J_ei"] = 20
    for name in tables.pop("sampling")["over"]:
        tables["start" if name == "phase" else "reset"][name]["num"] = side
    return tables


def cost_of_a_sample(setting, grid):
    first = run(grid)  # which also finds the attractors, for both rivals
    samples = sampled(grid, list(first.attractor.dims), first.attractor.size)
    rivals = {"grid": partial(run, grid), "samples": partial(run, samples)}
    seconds, results = race(rivals, setting.rounds, time.process_time)
    assert (results["samples"].attractor > 0).all()
    ratios = seconds["samples"] / np.maximum(seconds["grid"], time.get_clock_info("process_time").resolution)
    return f"{spread(ratios)}; {1e6 * np.median(seconds['samples']) / first.attractor.size:.2g} µs"


def fine_grid(side):
    """Return the benchmark map's labels at the centres of equal cells."""
    tables = benchmark_map(side, method="adaptive", refine=8)
    for name in ("v0", "epsilon"):
        start, stop, _ = tables["reset"][name].values()
        half_cell = (stop - start) / side / 2
        tables["reset"][name] = axis(start + half_cell, stop - half_cell, side)
    return run(tables).attractor


def coverage(labels, count, seeds):
    """Say how the fractions of samples, each of which takes its label from the grid, differ from the grid's."""
    exact = float(sweeps.basin_fractions(labels).sel(attractor="high"))
    misses, errors = [], []
    for seed in range(seeds):
        spec = read_spec(sampled(benchmark_map(2), ["v0", "epsilon"], count, seed))
        points = {name: xr.DataArray(values, spec.axes) for name, values in spec.sampled.items()}
        high = sweeps.basin_fractions(labels.sel(points, method="nearest"), "sample").sel(attractor="high")
        misses.append(float(high) - exact)
        errors.append(float(high.standard_error))
    covered = np.mean(np.abs(misses) <= 2 * np.array(errors))
    true, independent = np.sqrt(np.mean(np.square(misses))), np.sqrt(exact * (1 - exact) / count)
    return f"{covered:.1%}; error {true:.2g}, stated {np.mean(errors):.2g}, of independent points {independent:.2g}"


def sampling(setting):
    """Compare samples with a grid: their cost by the processor's time, and their standard errors."""
    grids = {
        "the benchmark map": benchmark_map(setting.side(256), method="adaptive"),
        "a circuit with four ranges": circuit_grid(setting.side(14, 2)),
    }
    for name, grid in grids.items():
        yield f"a sample against a cell of {name}", cost_of_a_sample(setting, grid)
    labels, seeds = fine_grid(setting.side(1024)), setting.side(SEEDS, 2)
    for count in COUNTS:
        yield f"{count:,} samples within two errors, of {seeds} seeds", coverage(labels, count, seeds)
