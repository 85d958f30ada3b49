"""List the benchmark's sections. Each yields rows (what, figure), and raises if a map that it timed is wrong."""

import importlib.util
import json
import re
from functools import partial

import numba
import numpy as np
from scipy.integrate import solve_ivp

import basins
from basins.kernels import driver
from benchmarks import rk4_loops
from benchmarks.circuits import circuits, rings
from benchmarks.continuation import continuation
from benchmarks.delays import delays
from benchmarks.drives import drives
from benchmarks.explorer import explorer
from benchmarks.heterogeneity import heterogeneity
from benchmarks.local_search import local_classify, local_memory, search_sizes
from benchmarks.many_cores import cores
from benchmarks.many_models import diagrams, memory, models
from benchmarks.nodes import network_map, network_sizes, one_network_run
from benchmarks.refinement import refined_workers, refinement
from benchmarks.sampling import sampling
from benchmarks.setting import SADDLE_RATE, axis, bare_threads, benchmark_map, check, run, sample
from benchmarks.timing import command, in_new_process, one_core, race, spread
from benchmarks.tolerance import tolerance
from benchmarks.trains import trains
from benchmarks.voltage_files import files
from benchmarks.waveforms import waveforms


def scipy_rates(v0, epsilon):
    def field(_, y, v0, epsilon):
        return rk4_loops.scalar_field(*y, v0, epsilon)

    runs = (
        solve_ivp(field, (0, 30), [1 + 0j, 2, 1], rtol=1e-6, atol=1e-8, args=c) for c in zip(v0, epsilon, strict=True)
    )
    return np.array([one.y[0, -1].real / np.pi for one in runs])


def rk4(setting):
    """Time default RK4, 96 x 96, against loops run to t = 30."""
    spec = benchmark_map(setting.side(96))
    v0, epsilon, switched = sample(result := run(spec), rk4_loops.LANES)
    loops = {name: partial(getattr(rk4_loops, name), v0, epsilon, 1e-3) for name in ("lane_rk4", "scalar_rk4")}
    for loop in loops.values():
        loop(1)
    copies = setting.side(16, 1)  # about as long as the sweep, so that noise hits both alike
    rivals = {"ours": lambda: run(spec), "scalar_rk4": lambda: [loops["scalar_rk4"](30_000)]}
    rivals["lane_rk4"] = lambda: [loops["lane_rk4"](30_000) for _ in range(copies)]
    with one_core():
        seconds, ends = race(rivals, setting.rounds)
    ours = seconds["ours"] / result.switched.size
    yield "microseconds a cell", spread(ours * 1e6)
    for name in loops:
        yield f"times as fast as {name}", spread(seconds[name] / (len(ends[name]) * len(v0)) / ours)
        yield check(name, switched, ends[name][0].real / np.pi > SADDLE_RATE)


def workers(setting):
    """Time two workers against one, with default RK4."""
    for side, turns in ((setting.side(96), 3), (setting.side(256, 12), 1)):  # short runs are noisier
        rivals = {count: partial(run, benchmark_map(side), workers=count) for count in (1, 2)}
        seconds, results = race(rivals, turns * setting.rounds)
        yield f"{side} x {side}: times as fast", spread(seconds[1] / seconds[2])
    yield check("one worker's", results[2].attractor, results[1].attractor)
    yield "the machine's limit: two bare threads of lane_rk4", spread(bare_threads(setting))


def adaptive(setting):
    """Time adaptive maps, 512 x 512 in full and 2048 x 2048 refined, against heyoka and SciPy."""
    full = benchmark_map(setting.side(512), method="adaptive")
    refined = benchmark_map(setting.side(2048, 40), method="adaptive", refine=16)
    v0, epsilon, switched = sample(result := run(full), setting.side(2**17))
    rivals = {
        "full": lambda: run(full),
        "full, stored": lambda: run(full, setting.new_store()),
        "refined, stored": lambda: run(refined, setting.new_store()),
        "SciPy": lambda: scipy_rates(v0[:32], epsilon[:32]),
    }
    if importlib.util.find_spec("heyoka"):
        from benchmarks import heyoka_peer

        # In the order of a map, as neighbours share their steps best.
        order = np.lexsort([epsilon, v0])
        peer = partial(heyoka_peer.final_rates, heyoka_peer.integrator())
        rivals["heyoka"] = lambda: peer(v0[order], epsilon[order])[np.argsort(order)]
    else:
        yield "heyoka", "not installed"
    rivals["SciPy"]()
    with one_core():
        seconds, ends = race(rivals, setting.rounds)
    per_cell = {name: seconds[name] / np.size(getattr(end, "switched", end)) for name, end in ends.items()}
    yield "full: microseconds a cell", spread(seconds["full"] / result.switched.size * 1e6)
    yield "full: times as fast as SciPy's solve_ivp", spread(per_cell["SciPy"] / per_cell["full"])
    yield check("SciPy", switched[:32], ends["SciPy"] > SADDLE_RATE)
    yield "refined: fraction of the cells computed", f"{float(ends['refined, stored'].computed.mean()):.2%}"
    if "heyoka" in ends:
        for name in ("full", "full, stored", "refined, stored"):
            yield f"{name}: times as fast as heyoka", spread(per_cell["heyoka"] / per_cell[name])
        yield check("heyoka", switched, ends["heyoka"] > SADDLE_RATE, 1e-3)
        *cells, labels = sample(ends["refined, stored"], len(v0))
        yield check("heyoka, refined", labels, peer(*cells) > SADDLE_RATE, 1e-3)


def maps(setting):
    """Time other adaptive maps of 256 x 256 against the benchmark map."""
    side = setting.side(256)
    specs = {
        "uniform": benchmark_map(side, method="adaptive"),
        "Cauchy": benchmark_map(side, "cauchy", method="adaptive"),
    }
    specs["from the cycle"] = {
        "model": {"g": 0.35},
        "start": {"attractor": "cycle", "phase": axis(0, 2 * np.pi, side)},
        "reset": {"distribution": "uniform", "v0": 0, "half_width": 1, "epsilon": axis(0, 1, side)},
        "solver": {"method": "adaptive"},
    }
    with one_core():
        seconds, results = race({name: partial(run, spec) for name, spec in specs.items()}, setting.rounds)
    for name in list(specs)[1:]:
        yield name, spread(seconds[name] / seconds["uniform"])
        fixed = run(specs[name] | {"solver": {"refine": 8}})
        yield check("RK4's", results[name].attractor, fixed.attractor, 2e-4)


def bins(setting):
    """Time an adaptive map of a Gaussian histogram against that with 25 bins."""
    from scipy.stats import norm

    def sweep(count):
        histogram = basins.Histogram.from_scipy(norm(2, 0.5), bins=count)
        reset = {"distribution": "histogram", "edges": histogram.edges, "weights": histogram.weights}
        return run({"reset": reset | {"epsilon": axis(0, 1, setting.side(4096))}, "solver": {"method": "adaptive"}})

    with one_core():
        seconds, results = race({count: partial(sweep, count) for count in (25, 100, 400)}, setting.rounds)
    for count in (100, 400):
        yield f"{count} bins", spread(seconds[count] / seconds[25])
    yield check("those with 100 bins", results[400].attractor, results[100].attractor, 0.005)


def growth(setting):
    """Time the commands on large refined maps, each in a new process."""
    figures = []
    for side in (setting.side(3162, 32), setting.side(10_000, 100)):
        store, spec = setting.new_store(), setting.folder / "spec.json"
        spec.write_text(json.dumps(benchmark_map(side, method="adaptive", refine=16)))
        figures.append(command("sweep", spec, "-o", store))
        yield f"sweep of {side:,} x {side:,}", "{:.1f} s, {:.0f} MB".format(*figures[-1])
    yield "ten times the cells: time and memory", "{:.2f} and {:.2f}".format(*np.divide(figures[1], figures[0]))
    for arguments in (["info"], ["plot"], ["export", "-o", setting.folder / "map.nc"]):
        yield arguments[0], "{:.1f} s, {:.0f} MB".format(*command(*arguments, store))
    statistics = f"import sweeps as s; m = s.open_map({str(store)!r}); s.basin_fractions(m); s.basin_entropy(m)"
    yield "fractions and entropy", "{:.1f} s, {:.0f} MB".format(*in_new_process(statistics))


def startup(setting):
    """Time small commands, start-up included."""
    spec, cache = setting.folder / "small.json", {"NUMBA_CACHE_DIR": str(setting.folder / "cache")}
    spec.write_text(json.dumps(benchmark_map(10)))
    for name in ("first 10 x 10 sweep, which compiles", "10 x 10 sweep after that"):
        yield name, f"{command('sweep', spec, '-o', setting.new_store(), **({} if setting.tiny else cache))[0]:.1f} s"
    yield "basins --help", f"{command('--help')[0]:.2f} s"


def vectors(_setting):
    """Count the vector and scalar instructions in the integrator's machine code."""
    basins.classify(basins.Model(), basins.Delta(0))
    options = {name: value for name, value in driver.drive.targetoptions.items() if name != "nopython"}
    fresh = numba.njit(**options)(driver.drive.py_func)  # cached code cannot be inspected
    fresh.compile(driver.drive.signatures[0])
    code = fresh.inspect_asm(fresh.signatures[0])
    packed = re.findall(r"(?:add|sub|mul|div)\d*pd\s.*%([xyz]mm)|f(?:add|sub|mul|div|ml[as])\S*\s+v\d+(?:\.2d)?", code)
    scalar = re.findall(r"(?:add|sub|mul|div)\d*sd\s|fn?(?:add|sub|mul|div|madd|msub)\s+d\d", code)
    registers = max(set(packed), key=packed.count) or "vector"
    if len(packed) < 10 * len(scalar):
        raise AssertionError(f"only {len(packed)} packed operations beside {len(scalar)} scalar ones")
    yield f"arithmetic on {registers} registers, and scalar", f"{len(packed):,} and {len(scalar)} instructions"


SECTIONS = {
    f.__name__: f
    for f in (
        rk4,
        workers,
        adaptive,
        maps,
        bins,
        models,
        diagrams,
        continuation,
        circuits,
        rings,
        memory,
        local_memory,
        local_classify,
        search_sizes,
        drives,
        cores,
        growth,
        refinement,
        delays,
        heterogeneity,
        one_network_run,
        network_map,
        network_sizes,
        refined_workers,
        tolerance,
        trains,
        sampling,
        waveforms,
        explorer,
        files,
        startup,
        vectors,
    )
}
