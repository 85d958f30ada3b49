"""One Runge-Kutta step of every lane, each with its own length, and the check of its error."""

from basins.kernels.elementary import ONE_BITS, at_least, at_most, norm
from basins.kernels.field import field, unpack
from basins.kernels.flags import inline
from basins.kernels.layout import LAM, PHI, SENTINEL, SIGMA, STATE_ROWS, SYNAPSE, Array, Record, Scheme, System
from basins.kernels.simd import Complex, Real, from_bits, get, get_complex, lanes_of, put, to_bits, where

_RIM = 1 + 1e-13  # |σ|² beyond this is no rounding error, and outside the disc a spike of R has the wrong sign
_NEGLIGIBLE = 1e-100  # λ decays for ever, and subnormal numbers are slow
_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.85, 0.2, 3.0
_TINY_STEP = 1e-6


@inline
def _weigh(cohort: Record, weights: Array, stages: int) -> tuple[Complex, Complex, Complex]:
    """Σ weight · slope of Φ, λ and σ over the first stages."""
    d_phi, d_lam, d_sigma = unpack(cohort.slopes[0])
    phi, lam, sigma = weights[0] * d_phi, weights[0] * d_lam, weights[0] * d_sigma
    for k in range(1, stages):
        d_phi, d_lam, d_sigma = unpack(cohort.slopes[k])
        phi, lam, sigma = phi + weights[k] * d_phi, lam + weights[k] * d_lam, sigma + weights[k] * d_sigma
    return phi, lam, sigma


@inline
def _weigh_row(cohort: Record, row: int, weights: Array, stages: int) -> Real:
    total = lanes_of(0.0)
    for k in range(stages):
        total += weights[k] * get(cohort.slopes[k, row])
    return total


@inline
def _set_trial(system: System, weights: Array, stages: int) -> None:
    lanes, first = system.lanes[0], system.cohorts[0]
    for c in range(len(system.cohorts)):
        cohort = system.cohorts[c]
        d_phi, d_lam, d_sigma = _weigh(cohort, weights, stages)
        put(cohort.trial[PHI], get_complex(cohort.state[PHI]) + get(lanes.step) * d_phi)
        put(cohort.trial[LAM], get_complex(cohort.state[LAM]) + get(lanes.step) * d_lam)
        put(cohort.trial[SIGMA], get_complex(cohort.state[SIGMA]) + get(lanes.step) * d_sigma)
    put(first.trial[SYNAPSE], get(first.state[SYNAPSE]) + get(lanes.step) * _weigh_row(first, SYNAPSE, weights, stages))


@inline
def _squared_error(system: System, scheme: Scheme) -> Real:
    """The square of the step's error, in units of the tolerance."""
    lanes, weights, stages = system.lanes[0], scheme.error_weights, len(scheme.nodes)
    synapse = _weigh_row(system.cohorts[0], SYNAPSE, weights, stages)
    sentinel = _weigh_row(system.cohorts[0], SENTINEL, weights, stages)
    error, penalty = synapse * synapse + sentinel * sentinel, lanes_of(0.0)
    for c in range(len(system.cohorts)):
        cohort = system.cohorts[c]
        phi, lam, sigma = _weigh(cohort, weights, stages)
        error += (norm(phi) + norm(lam)) / (1 + norm(get_complex(cohort.state[PHI]))) + norm(sigma)
        penalty += where(norm(get_complex(cohort.trial[SIGMA])) > _RIM, 100.0, 0.0)
    scale = get(lanes.step) / get(lanes.tolerance)
    return error * scale * scale + where(get(lanes.step) > 0, penalty, 0.0)


@inline
def _step_factor(squared_error: Real) -> Real:
    """Roughly error^(−1/5). A float's bits are roughly its logarithm, and 1/8 − 1/32 + 1/128 is roughly 1/10."""
    bits = to_bits(abs(squared_error))
    tenth = (bits >> 3) - (bits >> 5) + (bits >> 7)
    factor = _SAFETY * from_bits(ONE_BITS + (ONE_BITS >> 3) - (ONE_BITS >> 5) + (ONE_BITS >> 7) - tenth)
    return at_most(at_least(factor, _LEAST_FACTOR), _GREATEST_FACTOR)


@inline
def _accept_or_reject(system: System, scheme: Scheme) -> None:
    lanes, longest, error = system.lanes[0], scheme.longest_step, _squared_error(system, scheme)
    step, proposal, time, stop = get(lanes.step), get(lanes.proposal), get(lanes.time), get(lanes.stop)
    accepted = error <= 1  # and so not NaN
    # A step that was cut short says nothing about longer ones, and a fixed step stays fixed while it passes.
    keep = accepted & ((step < proposal) | (proposal >= longest))
    ideal, last_ideal = where(step > 0, step, proposal) * _step_factor(error), get(lanes.ideal)
    # Towards a spike the ideal step keeps shrinking. Expecting that (Gustafsson's control) saves most rejections.
    expected = ideal * where(accepted, at_least(at_most(ideal / last_ideal, 1.0), 0.5), 1.0)
    put(lanes.proposal, where(keep, proposal, at_most(expected, longest)))
    put(lanes.ideal, where(keep, proposal, where(accepted, ideal, last_ideal)))
    put(lanes.time, where(accepted, where(step >= stop - time, stop, time + step), time))
    put(lanes.accepted, where(accepted, 1.0, 0.0))
    put(lanes.stale, where(accepted, 0.0, get(lanes.stale)))
    put(lanes.tiny_steps, get(lanes.tiny_steps) + where(proposal < min(_TINY_STEP, longest), 1.0, 0.0))
    for c in range(len(system.cohorts)):
        cohort = system.cohorts[c]
        newest = cohort.slopes[len(scheme.nodes) - 1]
        for row in range(STATE_ROWS):
            trial = get(cohort.trial[row])
            put(cohort.state[row], where(accepted, where(abs(trial) < _NEGLIGIBLE, 0.0, trial), get(cohort.state[row])))
            put(cohort.slopes[0, row], where(accepted, get(newest[row]), get(cohort.slopes[0, row])))


@inline
def step(system: System, scheme: Scheme) -> None:
    """Try a step in every lane. A lane whose error is too large stays where it is, with a shorter proposal."""
    lanes = system.lanes[0]
    left, proposal = get(lanes.stop) - get(lanes.time), get(lanes.proposal)
    length = where(left < proposal * (1 + 1e-6), left, proposal)  # leave no sliver of rounding error before a stop
    put(lanes.step, where(get(lanes.stale) > 0, 0.0, length))
    for stage in range(1, len(scheme.nodes)):
        _set_trial(system, scheme.matrix[stage], stage)
        field(system, stage, scheme.nodes[stage])
    _accept_or_reject(system, scheme)
