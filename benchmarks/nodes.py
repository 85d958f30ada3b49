"""Time a network of bistable nodes against SciPy and JAX, which multiply by its matrix as NumPy does."""

from importlib.util import find_spec

import numpy as np
from scipy.integrate import solve_ivp

import basins
from benchmarks.setting import check, run
from benchmarks.timing import in_new_process, one_core, race, spread
from tests.node_oracle import LOW, random_weights

ETA, J, DURATION, RECRUITED = -9.0, 20.0, 20.0, 0.6
COUPLING = 1.1  # times weights with a mean input of 3: most sites then stay alone, and some recruit their neighbours
END = 80.0  # of a peer's cell. The slowest decay then has brought a rate to 1% of its end, as a label needs
TOLERANCE = 1e-7  # with which DOP853 is about as accurate as the runs behind the package's labels
JAX_STEP = 0.02  # of RK4: the longest with which the labels are right
CURRENT = f"{ETA} + {J}*R + W @ R"


def weights_of(count):
    return COUPLING * random_weights(count, seed=1)


def map_of(count, sites, amplitudes):
    return {
        "matrices": {"W": weights_of(count)},
        "populations": {"e": {"gamma": 1, "current": CURRENT}},
        "start": {"distribution": "cauchy", "v0": -LOW.imag, "half_width": LOW.real, "settle": True},
        "stimulus": {
            "shape": "step",
            "node": list(range(sites)),
            "amplitude": {"start": 0, "stop": 15, "num": amplitudes},
            "duration": DURATION,
        },
        "measures": {"recruited": f"sum(mean(R) > {RECRUITED})"},
    }


class SciPyPeer:
    def __init__(self, count):
        self.coupling, self.count = (J * np.eye(count) + weights_of(count)) / np.pi, count
        self.rest = self._piece(np.full(count, LOW), ETA, [0, 40], "DOP853", 1e-10)[:, -1]

    def _piece(self, state, drive, times, method, tolerance):
        def slope(_, w):
            return 1j * (w * w - drive - self.coupling @ w.real) + 1

        return solve_ivp(slope, (times[0], times[-1]), state, method, times, rtol=tolerance, atol=tolerance).y

    def rates(self, site, amplitude, later_times, method, tolerance):
        """Return the rates at some times, the first of which is the end of the step."""
        drive = ETA + amplitude * (np.arange(self.count) == site)
        state = self._piece(self.rest, drive, [0, DURATION], method, tolerance)[:, -1]
        return self._piece(state, ETA, later_times, method, tolerance).real.T / np.pi

    def recruited(self, site, amplitude, method):
        rates = self.rates(site, amplitude, np.r_[DURATION, np.linspace(END - 10, END, 50)], method, TOLERANCE)
        return np.count_nonzero(rates[1:].mean(axis=0) > RECRUITED)


def jax_peer(peer):
    """Return a compiled function from the cells' sites and amplitudes to their counts, by RK4 on all cells at once."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def piece(state, drive, duration):
        def slope(w):
            x, y = w
            return jnp.stack([1 - 2 * x * y, x * x - y * y - drive - x @ peer.coupling.T])

        def step(_, carried):
            w, total = carried
            k1 = slope(w)
            k2 = slope(w + JAX_STEP / 2 * k1)
            k3 = slope(w + JAX_STEP / 2 * k2)
            return w + JAX_STEP / 6 * (k1 + 2 * k2 + 2 * k3 + slope(w + JAX_STEP * k3)), total + w[0]

        steps = round(duration / JAX_STEP)
        state, total = jax.lax.fori_loop(0, steps, step, (state, jnp.zeros_like(state[0])))
        return state, total / steps / np.pi

    @jax.jit
    def counts(sites, amplitudes):
        drive = ETA + amplitudes[:, None] * (jnp.arange(peer.count) == sites[:, None])
        state = jnp.stack([peer.rest.real, peer.rest.imag])[:, None] + jnp.zeros_like(drive)
        state, _ = piece(piece(state, drive, DURATION)[0], ETA, END - DURATION - 10)
        return (piece(state, ETA, 10)[1] > RECRUITED).sum(axis=1)

    return lambda sites, amplitudes: np.asarray(counts(sites, amplitudes))


def one_network_run(setting):
    """One run of 90 dense nodes on one core, against solve_ivp at the loosest tolerance that is as accurate."""
    count, site = 8 if setting.tiny else 90, 6
    peer, times = SciPyPeer(count), np.linspace(DURATION, 50, 201)
    exact = peer.rates(site, 10, times, "DOP853", 1e-13)
    circuit = basins.Circuit({"e": basins.Population(1, current=CURRENT)}, matrices={"W": weights_of(count)})
    start = [basins.Cauchy(-w.imag, w.real) for w in peer.rest]
    for tolerance in (1e-6, 1e-10)[: 1 if setting.tiny else 2]:

        def ours(tolerance=tolerance):
            step, solver = basins.Step(10, DURATION, node=site), basins.Solver(tolerance=tolerance)
            return basins.simulate(circuit, start, times, [step], solver=solver).R.values[:, 0]

        error, rivals = np.abs(ours() - exact).max(), {"ours": ours}
        for method in ("RK45", "DOP853"):
            tried = tolerance * np.logspace(1, -3, 9)
            as_good = (t for t in tried if np.abs(peer.rates(site, 10, times, method, t) - exact).max() <= error)
            arguments = site, 10, times, method, next(as_good, tried[-1])
            rivals[method] = lambda arguments=arguments: peer.rates(*arguments)
        with one_core():
            seconds, _ = race(rivals, setting.rounds)
        yield f"error {error:.0e}: milliseconds", spread(1e3 * seconds["ours"])
        for method in ("RK45", "DOP853"):
            yield f"  times as fast as {method}", spread(seconds[method] / seconds["ours"])


def network_map(setting):
    """A map of 90 sites by 16 amplitudes on one core, with labels, against solve_ivp and JAX for each cell."""
    count, amplitudes, checked = (6, 3, 4) if setting.tiny else (90, 16, 40)
    spec, peer = map_of(count, count, amplitudes), SciPyPeer(count)
    sites, levels = (each.ravel() for each in np.meshgrid(range(count), np.linspace(0, 15, amplitudes), indexing="ij"))
    some = np.random.default_rng(0).choice(len(sites), checked, replace=False)
    rivals = {"ours": lambda: run(spec).recruited.values.ravel()}
    for method in ("RK45", "DOP853"):
        rivals[method] = lambda method=method: [peer.recruited(sites[i], levels[i], method) for i in some]
    if find_spec("jax") and not setting.tiny:
        counts = jax_peer(peer)
        counts(sites, levels)
        rivals["JAX"] = lambda: counts(sites, levels)
    with one_core():
        seconds, found = race(rivals, setting.rounds)
    yield check("DOP853", found["ours"][some], found["DOP853"])
    yield "cells in which 0, 1 and more nodes are recruited", np.bincount(np.minimum(found["ours"], 2).astype(int))
    yield "milliseconds a cell", spread(1e3 * seconds["ours"] / len(sites))
    for method in ("RK45", "DOP853"):
        yield f"times as fast as {method}", spread(seconds[method] / checked / seconds["ours"] * len(sites))
    if "JAX" in found:
        yield "times as fast as JAX, without its compilation", spread(seconds["JAX"] / seconds["ours"])
        yield "cells in which JAX counts otherwise", np.count_nonzero(found["JAX"] != found["ours"])


def network_sizes(setting):
    """A map of 16 sites by 4 amplitudes in a new process on one worker, by the number of nodes."""
    for count in (16,) if setting.tiny else (100, 300, 1000):
        code = f"from benchmarks.nodes import map_of, run; assert (run(map_of({count}, 16, 4)).attractor > 0).all()"
        yield f"{count:,} nodes: seconds, and peak MB", "{:.3g}, {:.0f}".format(*in_new_process(code))
