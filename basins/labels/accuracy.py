"""How finely, and for how long, a cell is integrated for its label."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from basins.arguments.automatic import is_automatic
from basins.attractors.invariant_sets import FIXED_POINT
from basins.attractors.survey import Survey
from basins.circuits.any_model import AnyModel
from basins.circuits.model import Model
from basins.dynamics.solver import Solver
from basins.events import Event, end_of

# At the paper's values the tolerance is as given. They have Γ = 0.2 κ²/5 and Γ = 0.07 |W|² in the high state.
_MODEL_NOISE, _CIRCUIT_NOISE = 0.2, 0.07
_EARLY = 5.0  # τ. Events that end by then add no error worth speaking of
_REMEMBERED = 50  # repeats of a train whose errors add up, in a model that has no phase of its own to keep them
_LONGEST = 1e6  # τ, for an automatic max_time. Neurons that need longer to forget, as at Γ < 1e-4, would take hours
_LEAST_SHARE = 1e-6
_RK4_SHARE = 0.01  # RK4 only refines at spikes, so it can afford a stricter check
_TRAP_RESOLUTION = 1e-3  # the tolerance, as a share of a trap's radius: the computed attractor must lie within it


def _noise(model: AnyModel, survey: Survey) -> Any:
    """Each cell's Γ, as a share of what would spread its neurons as fast as at the paper's values; 1 at most."""
    if isinstance(model, Model):
        return model.gamma / np.maximum(_MODEL_NOISE * np.maximum(abs(model.i0), model.kappa**2 / 5), model.gamma)
    manifold, sets = survey.manifold, survey.atlas.sets
    ratios = manifold.read(sets.mean, sets.owner, manifold.gamma_rows) / manifold.moduli(sets.mean) ** 2
    noise = np.ones(manifold.count)
    np.fmin.at(noise, sets.owner, np.abs(ratios).min(axis=1, initial=np.inf) / _CIRCUIT_NOISE)
    return survey.by_cell(noise)


def _smallest_traps(survey: Survey) -> Any:
    """Of each cell: the least, over its attractors, of their widest trap's radius."""
    traps, widest, least = survey.atlas.traps, np.zeros(len(survey.names)), np.full(survey.manifold.count, np.inf)
    np.maximum.at(widest, traps.attractor, traps.radius)
    np.minimum.at(least, traps.owner, widest[traps.attractor])
    return survey.by_cell(least)


def tolerance_needs_cycles(events: Sequence[Event]) -> Any:
    """Whether each cell's tolerance depends on whether its model can oscillate."""
    return np.greater(end_of(events), end_of(events, _REMEMBERED))


def _length(survey: Survey, events: Sequence[Event]) -> Any:
    """For how many of its shortest τ each cell's errors add up."""
    sets = survey.atlas.sets
    oscillates = np.isin(np.arange(survey.manifold.count), sets.owner[sets.kind != FIXED_POINT])
    end = np.where(survey.by_cell(oscillates), end_of(events), end_of(events, _REMEMBERED))
    return end / survey.by_cell(survey.manifold.taus.min(axis=1))


def tolerances(solver: Solver, model: AnyModel, survey: Survey, events: Sequence[Event]) -> Any:
    """Those that keep a boundary as accurate as at the paper's values.

    Errors of phase add up until the last event. With little noise, reset neurons fire together many times before they
    spread, and each volley amplifies the errors so far.
    """
    noise = _noise(model, survey)
    length = _length(survey, events)
    share = np.maximum(noise * np.sqrt(noise) * _EARLY / np.maximum(length, _EARLY), _LEAST_SHARE)
    tolerance = solver.tolerance * share * (_RK4_SHARE if solver.method == "rk4" else 1)
    return np.minimum(tolerance, _TRAP_RESOLUTION * _smallest_traps(survey))


def max_times(solver: Solver, survey: Survey, *, to_forget: bool = False) -> Any:
    """How long after its last event each cell may take: to settle, or only `to_forget` its voltages."""
    if not is_automatic(solver.max_time):
        return solver.max_time
    taus = survey.manifold.taus.max(axis=1)
    traits = survey.landscapes.traits
    forgetting, settling = traits.forgetting / taus, traits.settling / taus
    needed = np.where(forgetting > _LONGEST, 0, forgetting) if to_forget else np.minimum(settling, _LONGEST)
    return survey.by_cell(taus * np.maximum(solver.max_time, needed))
