"""One trajectory of infinitely many neurons."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from basins.checks import whole
from basins.circuits.any_model import AnyModel, Start, Values, as_circuit, check_events_of, check_model, check_start_of
from basins.circuits.circuit import Circuit
from basins.circuits.model import Model
from basins.circuits.numbers import Numbers
from basins.circuits.wiring import Wiring
from basins.distributions import Cauchy, Distribution, check_distribution
from basins.dynamics.backend.capacity import with_room
from basins.dynamics.backend.equations import MOST_ROOM, Equations
from basins.dynamics.backend.observables import History, complex_columns, observe
from basins.dynamics.backend.workspace import Results
from basins.dynamics.faults import FAULTS, cause_of
from basins.dynamics.long_runs import say_if_many_steps
from basins.dynamics.solver import PRECISE, Solver, check_solver
from basins.events import Event, Stimulus, resets_of
from basins.kernels.layout import STATE_ROWS
from basins.labels.starts import initial_values
from basins.messages.errors import InputError, quote
from basins.protocols.timeline import listed_resets
from basins.simulation.datasets import check_times, trajectory_dataset
from basins.simulation.noiseless import follow_noiseless

if TYPE_CHECKING:
    import xarray as xr


def _warn_of_failure(time: float, cause: str) -> None:
    message = f"the run failed: the integration broke down near time {time:g}, and the rest is NaN. Cause: {cause}"
    warnings.warn(message, RuntimeWarning, stacklevel=4)


def _check_outcome(wiring: Wiring, results: Results) -> np.ndarray:
    if results.verdicts[0] in FAULTS:
        _warn_of_failure(results.end_times[0], cause_of(wiring, results.verdicts[0], results.culprits[0]))
    return results.recorded[0]


def _points(circuit: Circuit, start: Values, events: Sequence[Event], times: np.ndarray, solver: Solver) -> np.ndarray:
    """Re W and Im W of each population, then the variables, by time."""

    def record(_cells: np.ndarray, room: int) -> Results:
        equations = Equations(circuit, start, events, room=room)
        return equations.record(solver, 1, times, equations.point_rows())

    return _check_outcome(Numbers(circuit).wiring, with_room(record, np.zeros(1, int)))


def _history(circuit: Circuit, start: Values, events: Sequence[Event], times: np.ndarray, solver: Solver) -> History:
    """Of every cohort, none of which is merged."""
    equations = Equations(circuit, start, events, plain=False)
    cohorts = range(equations.cohorts)
    states = [equations.row("cohorts", "state", c) + row for c in cohorts for row in range(STATE_ROWS)]
    shares = [equations.row("cohorts", "share", c) for c in cohorts]
    results = equations.record(solver, 1, times, [*states, *shares, *equations.point_rows()[2:]], merge_tolerance=0.0)
    state, share, variables = np.split(
        _check_outcome(equations.wiring, results), np.cumsum([len(states), len(shares)]), axis=1
    )
    phi, lam, sigma = complex_columns(state).reshape(len(times), -1, 3).T
    return History(phi, lam, sigma, share.T, variables.T)


def _in_detail(
    model: Model, start: Values, events: Sequence[Event], times: np.ndarray, solver: Solver, orders: int, reduced: bool
) -> "xr.Dataset":
    circuit = as_circuit(model)
    resets = listed_resets(events)
    if len(resets) > max(MOST_ROOM, len(resets_of(events))):
        raise InputError(f"order_parameters, reduced and gamma = 0 follow at most {MOST_ROOM:,} repeats of a reset")
    events = [*resets, *(event for event in events if isinstance(event, Stimulus))]
    if model.gamma:
        history = _history(circuit, start, events, times, solver)
    else:
        history = follow_noiseless(model, start, events, times, solver)
        if (lost := np.isnan(history.shares[0])).any():
            _warn_of_failure(times[lost][0], "the neurons fire too closely together. Try a larger gamma, or a network")
    seen = observe(circuit, start, events, history, orders)
    run = trajectory_dataset(model, times, seen.mean.real[:, None] / np.pi, -seen.mean.imag[:, None])
    if orders:
        run = run.assign(Z=(("time", "n"), seen.moments)).assign_coords(n=np.arange(1, orders + 1))
    if reduced:
        run = run.assign({name: (("time", "cohort"), getattr(history, name).T) for name in ("phi", "lam", "sigma")})
        run["S"] = "time", history.variables[0] if model.tau_s else seen.pulse
    return run


def _refuse_what_needs_a_model(circuit: Circuit, orders: int, reduced: bool) -> None:
    if orders or reduced:
        raise InputError(f"{'order_parameters' if orders else 'reduced'} needs a Model, not a Circuit. Leave it out")
    for name, gamma in Numbers(circuit).constant_gammas().items():
        if not gamma:
            raise InputError(
                f"gamma = 0, as in population {quote(name)}, needs a Model. Give gamma a value above 0, "
                "or use simulate_network"
            )


def simulate(
    model: AnyModel,
    start: Start,
    times: ArrayLike,
    events: Iterable[Event] = (),
    *,
    solver: Solver | None = None,
    order_parameters: int = 0,
    reduced: bool = False,
) -> "xr.Dataset":
    """The firing rate `R` and mean voltage `V` at the rising `times`, from `start` at time 0.

    `model` is a `Model` or a `Circuit`, and `events` a list of resets and stimuli. A start is a distribution, a `State`
    or an attractor's `at(phase)`. `solver` replaces the default `Solver`.

    They are accurate to 1e-7 by default. At the time of a reset, they are the values just after it. A `Circuit` starts
    from a dict, with a distribution for each population and a number for any variable. Its `R` and `V` lie on `time`
    and `population`, and each variable on `time`.

    The rest needs a `Model`. `order_parameters=n` adds `Z`, with Z_1 … Z_n along `n`. `reduced=True` adds the synapse
    `S`, and `phi`, `lam` and `sigma` for each `cohort`: a reset at a new time begins one. With gamma = 0 it follows the
    Watanabe-Strogatz equations, and only the solver's tolerance counts. A `Mixture` of `Delta` is then a finite
    network, whose `R` is 0 between its spikes.

    >>> import basins
    >>> run = simulate(Model(), basins.Uniform(v0=0.25, half_width=1), times=[0, 3.5])
    >>> run.R.round(7).values
    array([0.       , 1.0237109])
    """
    check_model(model)
    values = initial_values(model, check_start_of(model, start), 1)
    events = check_events_of(model, events)
    at = check_times(times)
    orders = whole("order_parameters", order_parameters, at_least=0, at_most=1000)
    solver = check_solver(solver, PRECISE, model)
    circuit = as_circuit(model)
    taus = np.array(Numbers(circuit).taus)
    say_if_many_steps(solver, taus.min(), events, at[-1])
    if isinstance(model, Circuit):
        _refuse_what_needs_a_model(model, orders, reduced)
    elif orders or reduced or not model.gamma:
        return _in_detail(model, values, events, at, solver, orders, reduced)
    means, variables = np.split(_points(circuit, values, events, at, solver), [2 * len(circuit.populations)], axis=1)
    rates = means[:, ::2] / (np.pi * taus)
    return trajectory_dataset(model, at, rates, -means[:, 1::2], variables)


def project(distribution: Distribution | Mapping[str, Any]) -> Any:
    """The Ott-Antonsen point with the Z_1 of `distribution`, as a `Cauchy`: πτR − iV = (1 − Z_1) / (1 + Z_1).

    It may lie in another basin than the distribution itself. Of a circuit's start, it projects each distribution.

    >>> import basins
    >>> round(project(basins.Uniform(v0=0, half_width=1)).half_width, 6)  # 4/π − 1
    0.27324
    """
    if isinstance(distribution, Mapping):
        return {name: project(part) if isinstance(part, Distribution) else part for name, part in distribution.items()}
    check_distribution("distribution", distribution)
    moment = simulate(Model(), distribution, [0], order_parameters=1).Z.item()
    mean = (1 - moment) / (1 + moment)
    return Cauchy(v0=-mean.imag, half_width=max(mean.real, 0.0))
