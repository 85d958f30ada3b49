"""Write the paper's `Model` as a circuit of one population, and give its names, its solver and its defaults as data."""

from typing import Any

import numpy as np

from basins.backend.rate_curve import roots_of_rate_curve
from basins.circuits.circuit import Circuit
from basins.circuits.constants import Constants
from basins.circuits.model import Model
from basins.circuits.population import Population
from basins.vector_field.conventions import Conventions, Roots

NEURONS, SYNAPSE = "neurons", "S"  # its population and its variable
_SHORTEST_SYNAPSE = 1e-100  # its inverse must be finite
_PLAIN_SETTLING, _SETTLING = 5, 15  # τ: without gap junctions or a synapse, which let it oscillate, and with them
_PAPER_NOISE = 0.2  # the paper's values have Γ = 0.2 κ²/5


def circuit_of(model: Model) -> Circuit:
    """Return the model's circuit, which has the variable S if `tau_s` is above 0."""
    neurons = Population(gamma="gamma", conductance="g", current="i0 + g*V + kappa*S", pulse=model.pulse)
    parameters = {"gamma": model.gamma, "i0": model.i0, "kappa": model.kappa, "g": model.g}
    if not np.any(model.tau_s):
        return Circuit({NEURONS: neurons}, parameters, definitions={SYNAPSE: "P", "tau_s": 0})
    parameters["tau_s"] = np.maximum(model.tau_s, _SHORTEST_SYNAPSE)
    return Circuit({NEURONS: neurons}, parameters, variables={SYNAPSE: "(P - S)/tau_s"})


def _all_fixed_points(constants: Constants, count: int) -> Roots:
    """Find them on the curve I0(x). One is "low" below the curve's least slope, and "high" above it."""
    roots = roots_of_rate_curve(constants, count)
    points = np.column_stack([roots["x"], roots["y"], roots["pulse"]])[:, : 2 + len(constants.starts)]
    return Roots(points, roots["model_index"], roots["branch"], np.where(roots["is_low"], "low", "high"))


def _outermost_first(families: np.ndarray, least_rates: np.ndarray) -> list[np.ndarray]:
    """Order by family, and within one put first the outermost fixed point, or the cycle with the deepest trough."""
    members = [families == name for name in ("low", "high", "cycle")]
    return [np.select(members, [least_rates, -least_rates, least_rates]), np.select(members, [0, 1, 2], 3)]


def _relative_noise(constants: Constants) -> Any:
    gamma, i0, kappa = (constants.values[name] for name in ("gamma", "i0", "kappa"))
    return gamma / np.maximum(_PAPER_NOISE * np.maximum(abs(i0), kappa**2 / 5), gamma)


def _usual_settling(constants: Constants) -> float:
    return _SETTLING if constants.values["g"] or constants.values["tau_s"] else _PLAIN_SETTLING


MODEL = Conventions(
    names_populations=False,
    list_order=_outermost_first,
    start_aliases=(("active", ("high", "cycle")),),
    cause_of_faults=(
        "the neurons fire too closely together, or the synapse is too fast. "
        "Try a wider or lower reset, a larger gamma or tau_s, or a network"
    ),
    all_fixed_points=_all_fixed_points,
    variable_size=1.0,  # S is a mean pulse
    relative_noise=_relative_noise,
    time_constants=("tau_s",),
    usual_settling=_usual_settling,
    method="rk4",
    has_plain_starts=False,  # the errors of λ and σ shorten the steps, and so sharpen the boundaries
    has_least_max_time=True,
    offers_cohorts=True,
)
