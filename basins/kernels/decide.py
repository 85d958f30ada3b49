"""Whether a lane's label is settled."""

from basins.kernels.elementary import at_least, conjugate, norm
from basins.kernels.field import unpack
from basins.kernels.flags import inline
from basins.kernels.layout import SYNAPSE, System
from basins.kernels.simd import Complex, Real, get, get_complex, lanes_of, sqrt, where


@inline
def _spread(system: System, mean: Complex) -> Real:
    """Roughly the squared distance from W within which the Riccati solutions of all neurons lie.

    Whatever its distribution, those of a cohort lie in the disc of centre Φ + λσ*/(1 − |σ|²) and radius |λ|/(1 − |σ|²).
    """
    spread = lanes_of(0.0)
    for c in range(len(system.cohorts)):
        cohort = system.cohorts[c]
        phi, lam, sigma = unpack(cohort.state)
        reach = lam / at_least(1 - norm(sigma), 1e-30)
        own = norm(reach) + norm(phi + reach * conjugate(sigma) - mean)
        spread = at_least(where(get(cohort.share) > 0, own, 0.0), spread)
    return spread


@inline
def trapped_label(system: System) -> Real:
    """The label of the trap that holds each lane by more than its spread can still move it, or 0.

    W obeys the Ott-Antonsen equations up to a force of the order of the spread. A trap's `gain` turns that force into
    a displacement. The disc swells in proportion to Re W, so it is scaled up to the trap's own `rate` first.
    """
    lanes, label = system.lanes[0], lanes_of(0.0)
    if len(system.traps) == 0:
        return label
    mean, synapse = get_complex(lanes.mean), get(system.cohorts[0].state[SYNAPSE])
    spread, over_rate = _spread(system, mean), 1 / mean.real
    for t in range(len(system.traps)):
        trap = system.traps[t]
        a, b, c = mean.real - get(trap.centre[0]), mean.imag - get(trap.centre[1]), synapse - get(trap.centre[2])
        p = get(trap.matrix[0]) * a + get(trap.matrix[1]) * b + get(trap.matrix[2]) * c
        q = get(trap.matrix[3]) * b + get(trap.matrix[4]) * c
        r = get(trap.matrix[5]) * c
        swell = at_least(get(trap.rate) * over_rate, 1.0)
        inside = sqrt(p * p + q * q + r * r) + get(trap.gain) * spread * swell * swell < 1
        label = where(inside & (label == 0), get(trap.label), label)
    return where(get(lanes.armed) * get(lanes.accepted) > 0, label, 0.0)
