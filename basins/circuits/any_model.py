"""What a `Model` and a `Circuit` have in common: a model is a circuit of one population."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from basins.checks import instance, real
from basins.circuits.circuit import Circuit
from basins.circuits.model import Model
from basins.circuits.numbers import Numbers
from basins.circuits.population import Population
from basins.circuits.state import State, check_start
from basins.circuits.wiring import Wiring
from basins.distributions import Distribution, check_distribution
from basins.events import Event, check_events, population_of
from basins.messages.errors import InputError, choices, quote
from basins.names.outcomes import codes_for

AnyModel = Model | Circuit
Start = State | Distribution | Mapping[str, Any]  # as users give it
Values = dict[str, Any]  # a distribution for each population, then a number for each variable

NEURONS, SYNAPSE = "neurons", "S"  # a model's population and its variable
_CURRENT = "i0 + g*V + kappa*S"
LEAST_GAMMA = 1e-12
WHY_NOISE = "without noise or heterogeneity a population never forgets its voltages, so there is no attractor to label"
_SHORTEST_SYNAPSE = 1e-100  # its inverse must be finite


def check_model(model: AnyModel) -> None:
    instance("model", model, AnyModel, "a Model, such as Model(g=0.35), or a Circuit")


def check_noisy(model: AnyModel) -> None:
    check_model(model)
    gammas = [model.gamma] if isinstance(model, Model) else Numbers(model).constant_gammas().values()
    if any(np.any(gamma < LEAST_GAMMA) for gamma in gammas):
        raise InputError(
            f"gamma must be above 0 (at least {LEAST_GAMMA:g}): {WHY_NOISE}. Only the simulations take gamma = 0"
        )


def alike(model: AnyModel, count: int) -> list[np.ndarray]:
    """The cells in groups that have the same variables: a model has its synapse only where tau_s is above 0."""
    slow = np.broadcast_to(isinstance(model, Model) and model.tau_s > 0, count)
    return [cells for cells in (np.flatnonzero(slow), np.flatnonzero(~slow)) if len(cells)]


def codes_of(model: AnyModel) -> dict[str, int]:
    """The code of every outcome, by name."""
    return codes_for(None if isinstance(model, Model) else model.attractors)


def as_circuit(model: AnyModel) -> Circuit:
    """The cells must be `alike`."""
    if isinstance(model, Circuit):
        return model
    neurons = Population(gamma="gamma", conductance="g", current=_CURRENT, pulse=model.pulse)
    parameters = {"gamma": model.gamma, "i0": model.i0, "kappa": model.kappa, "g": model.g}
    if not np.any(model.tau_s):
        return Circuit({NEURONS: neurons}, parameters, definitions={SYNAPSE: "P", "tau_s": 0})
    parameters["tau_s"] = np.maximum(model.tau_s, _SHORTEST_SYNAPSE)
    return Circuit({NEURONS: neurons}, parameters, variables={SYNAPSE: "(P - S)/tau_s"})


def is_a_models(wiring: Wiring) -> bool:
    return wiring.populations == [NEURONS] and wiring.formulas[f"populations.{NEURONS}", "current"].text == _CURRENT


def check_start_of(model: AnyModel, start: Start) -> State | Values:
    """A model's `State`, or a circuit's dict, in which variables may still be missing."""
    if isinstance(model, Model):
        return check_start(start)  # type: ignore[arg-type]
    if isinstance(start, Distribution) and len(model.populations) == 1:
        return dict.fromkeys(model.populations, start)
    example = "{" + ", ".join(f'"{name}": Uniform(0, 1)' for name in list(model.populations)[:3]) + "}"
    instance("start", start, Mapping, f"a dict such as {example}, or an attractor's .at()")
    given: Values = dict(start)  # type: ignore[arg-type]
    known = [*model.populations, *model.variables]
    for name in given:
        if name not in model.populations and name not in model.variables:
            raise InputError(f"the start has {quote(name)}, which is no population or variable. {choices(name, known)}")
    for name in model.populations:
        if name not in given:
            raise InputError(f"the start has no distribution for the population {quote(name)}. Give one for each")
        check_distribution(f"the start of {name}", given[name])
    return given | {name: real(f"the start of {name}", given[name]) for name in model.variables if name in given}


def target_of(circuit: Circuit, event: Event) -> str:
    """The population that an event acts on."""
    name = population_of(event)
    known = circuit.populations
    if name is None and len(known) > 1:
        raise InputError(f"population is missing: a {type(event).__name__} must name its own. {choices(None, known)}")
    if name is not None and name not in known:
        raise InputError(f"unknown population {quote(name)}. {choices(name, known)}")
    return name or next(iter(known))


def check_events_of(model: AnyModel, events: Iterable[Event] | Event | None) -> tuple[Event, ...]:
    events = check_events(events)
    for event in events:
        if isinstance(model, Circuit):
            target_of(model, event)
        elif (name := population_of(event)) is not None:
            raise InputError(f"unknown population {quote(name)}: a Model has only one. Leave population out")
    return events
