"""Time maps and simulations of circuits."""

import importlib.util
from functools import partial

import numpy as np

import basins
from basins.attractors.global_search.cache import kept
from benchmarks.setting import axis, check, run
from benchmarks.timing import one_core, race, spread


def ei_map(side, tau=14):
    return {
        "parameters": {"tau": tau},
        "populations": {
            "e": {"tau": "tau", "gamma": 0.05, "current": "0.5 - 5*tau*R_i"},
            "i": {"tau": "tau", "gamma": 0.5, "current": "-6 + 20*tau*R_e - 0.5*tau*R_i"},
        },
        "start": {"attractor": "cycle", "phase": axis(0, 2 * np.pi, side)},
        "reset": {
            "population": "e",
            "distribution": "cauchy",
            "v0": -1,
            "half_width": 0.1,
            "epsilon": axis(0, 1, side),
        },
    }


def circuits(setting):
    """Time excitatory and inhibitory populations, 256 x 256 over phase and epsilon, with the search for attractors."""

    def ours(tau):
        kept.clear()
        return run(ei_map(setting.side(256), tau))

    result = ours(14)
    rivals = {"ms": partial(ours, 14), "s": partial(ours, 0.014)}
    if importlib.util.find_spec("heyoka"):
        from benchmarks import heyoka_circuit_peer as peer

        rows = result.isel(phase=slice(None, None, 4))  # a quarter of the map takes heyoka about as long
        phase, epsilon = (a.ravel() for a in np.meshgrid(rows.phase, rows.epsilon, indexing="ij"))
        rivals["heyoka"] = partial(peer.stops, peer.integrator(), peer.cycle_states(phase), epsilon)
    with one_core():
        seconds, results = race(rivals, setting.rounds)
    per_cell = seconds["ms"] / result.attractor.size
    yield "microseconds a cell", spread(per_cell * 1e6)
    yield "in seconds: time against that in milliseconds", spread(seconds["s"] / seconds["ms"])
    yield check("those in milliseconds", results["s"].attractor, result.attractor, 1e-4)
    if "heyoka" in rivals:
        yield "times as fast as heyoka", spread(seconds["heyoka"] / len(phase) / per_cell)
        yield check("heyoka", rows.switched.values.ravel(), results["heyoka"], 2e-3)


def ring(count):
    """Return a ring in which synapses excite each population from one neighbour and inhibit it from the other."""
    currents = {f"p{i}": f"1 + 2*s{(i - 1) % count} - 6*s{(i + 1) % count}" for i in range(count)}
    populations = {name: basins.Population(0.1, current=current) for name, current in currents.items()}
    return basins.Circuit(populations, variables={f"s{i}": f"R_p{i} - s{i}" for i in range(count)})


def rings(setting):
    """Time one RK4 run of a ring of populations against that of a ring of ten."""
    end = setting.side(10, 0.1)

    def simulate(circuit):
        start = {name: basins.Uniform(i % 10 / 10, 1) for i, name in enumerate(circuit.populations)}
        return basins.simulate(circuit, start, [end], solver=basins.Solver("rk4")).R.values[0]

    with one_core():
        seconds, rates = race({count: partial(simulate, ring(count)) for count in (10, 100)}, setting.rounds)
    yield "100 populations", spread(seconds[100] / seconds[10])
    np.testing.assert_allclose(rates[100], np.tile(rates[10], 10), rtol=1e-6)  # the start repeats every ten
