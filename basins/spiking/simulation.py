"""A run of finitely many spiking neurons."""

import warnings
from collections.abc import Iterable
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from basins.arguments.automatic import AUTO, AutomaticNumber, is_automatic
from basins.checks import real, whole
from basins.circuits.any_model import AnyModel, Start, check_events_of, check_model, check_start_of
from basins.circuits.model import Model
from basins.dynamics.faults import cause_of
from basins.dynamics.long_runs import NEURON_STEP, say_if_long
from basins.dynamics.solver import fixed_step
from basins.events import Event
from basins.kernels.layout import NEGATIVE_GAMMA, NOT_A_NUMBER
from basins.labels.starts import initial_values
from basins.messages.errors import InputError, quote
from basins.messages.progress import progress_bar
from basins.simulation.datasets import check_times, trajectory_dataset
from basins.spiking.compiled_network import MOST_NEURONS, Blueprint, Sizes, check_sizes, sizes_of
from basins.spiking.network import Network, Totals

if TYPE_CHECKING:
    import xarray as xr

_DT = AutomaticNumber(1e-3)
_RASTER = ("spike_time", "spike_neuron", "spike_population")
_RUNAWAY = (
    "a voltage or a variable grows without bound, or variables drive each other too fast. "
    "Check the signs of the couplings, or try a smaller dt"
)


def check_seed(seed: Any) -> int:
    if isinstance(seed, Integral) and not isinstance(seed, bool) and 0 <= int(seed) < 2**128:
        return int(seed)
    return whole("seed", seed, at_least=0)


def check_time_scale(name: str, given: Any, automatic: AutomaticNumber, **bounds: float) -> float:
    """A time in the user's own unit, or else the `automatic` one."""
    if is_automatic(given) or (isinstance(given, str) and given == AUTO):
        return automatic
    return real(name, given, **bounds)


def cause_of_failure(network: Network) -> str:
    """Why a network broke down, or else ended too far out for a label."""
    verdict = network.status["verdict"]
    if verdict in (NEGATIVE_GAMMA, NOT_A_NUMBER) and not isinstance(network.blueprint.model, Model):
        return cause_of(network.blueprint.wiring, verdict, network.status["culprit"])
    return _RUNAWAY


def dataset_of(network: Network, times: np.ndarray, totals: Totals) -> "xr.Dataset":
    """R and V as means over the intervals, and the variables. It warns if the run failed."""
    if network.status["verdict"]:
        message = f"the run failed: the network broke down near time {network.time:g}, and the rest is NaN"
        warnings.warn(f"{message}. Cause: {cause_of_failure(network)}", RuntimeWarning, stacklevel=3)
    lengths = np.diff(times, prepend=np.nan)[:, None]
    rates, voltages = (np.diff(total, axis=0, prepend=np.nan) / lengths for total in (totals.spikes, totals.voltages))
    return trajectory_dataset(network.blueprint.model, times, rates, voltages, totals.variables)


def _raster(network: Network, end: float) -> dict[str, Any]:
    times, neurons, populations = network.spikes()
    columns = times, neurons, np.array(network.blueprint.wiring.populations)[populations]
    return {name: ("spike", column[times <= end]) for name, column in zip(_RASTER, columns, strict=True)}


def simulate_network(
    model: AnyModel,
    start: Start,
    times: ArrayLike,
    events: Iterable[Event] = (),
    *,
    neurons: Sizes = 100_000,
    noise_share: float = 1.0,
    seed: int = 0,
    dt: float | str = _DT,
    spikes: int = 0,
    progress: bool = True,
) -> "xr.Dataset":
    """`R` and `V` of spiking neurons, each averaged over the interval that ends at its time, and NaN at the first.

    `model`, `start`, `times` and `events` are as in `simulate`.

    The share `noise_share` of gamma is Cauchy white noise, and the rest is fixed Cauchy inputs. A reset takes the whole
    number of neurons nearest its share. The `seed` fixes every spike, whatever the `times`. With `progress`, a bar
    appears on runs of more than two seconds.

    A `Circuit` has `neurons` in each population, or a dict of sizes, and its run holds each variable at the `times`. A
    `dt` that is left out or "auto" is 0.001 of the shortest `tau`.

    `spikes=n` adds `spike_time`, `spike_neuron` and `spike_population` along `spike`, from time 0 to the last. They are
    those of n neurons of each population, or of all in a smaller one, numbered from 0 by their rising fixed input.

    >>> import basins
    >>> high = basins.find_attractors(Model())["high"]
    >>> run = simulate_network(Model(), high.at(), times=[0, 10], neurons=10_000)
    >>> bool(abs(run.R[-1] - high.R) < 0.02)
    True
    """
    check_model(model)
    values = initial_values(model, check_start_of(model, start), 1)
    events = check_events_of(model, events)
    at = check_times(times)
    sizes = sizes_of(model, check_sizes(neurons))
    share = real("noise_share", noise_share, at_least=0, at_most=1)
    watched = whole("spikes", spikes, at_least=0, at_most=MOST_NEURONS)
    blueprint = Blueprint(model)
    step = fixed_step(check_time_scale("dt", dt, _DT, at_least=1e-9), min(blueprint.taus))
    if watched and (taken := [name for name in ("spike", *_RASTER) if name in blueprint.wiring.variables]):
        raise InputError(f"spikes needs the name {quote(taken[0])}, which a variable has. Rename the variable")

    say_if_long(NEURON_STEP * sum(sizes) * at[-1] / step, "This run")
    network = Network(blueprint, values, sizes, share, np.random.SeedSequence(check_seed(seed)), watched)
    network.load_kernel()  # before the bar's clock starts, or its estimate would count the compilation
    with progress_bar("network", at[-1] + step, show=progress, delay=2) as bar:
        totals = network.run(events, at, step, bar.update)
    run = dataset_of(network, at, totals)
    return run.assign(_raster(network, at[-1])) if watched else run
