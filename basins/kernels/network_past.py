"""Keep the past of a spiking network's delayed signals, as their time integrals on a ring of even times.

A tap's mean over a step is then a difference of two integrals, so that no spike is lost or counted twice.
"""

import math

from basins.kernels.flags import inline
from basins.kernels.network_layout import Neurons


@inline
def _integral_until(neurons: Neurons, trace: int, time: float) -> float:
    """Return a trace's integral up to a time no later than the present."""
    status, ring = neurons.status[0], neurons.integrals
    knot = min(math.floor(time / status.dt), status.last_knot)
    earlier, later, span = ring[knot % len(ring), trace], ring[(knot + 1) % len(ring), trace], status.dt
    if knot == status.last_knot:
        later, span = neurons.traces[trace].integral, status.time - knot * status.dt
    return earlier + (later - earlier) * (time - knot * status.dt) / span if span > 0 else earlier


@inline
def read_taps(neurons: Neurons, step: float) -> None:
    """Split each tap's mean over the step into what is `known`, and the `overlap` with the step itself."""
    time = neurons.status[0].time
    for t in range(len(neurons.taps)):
        tap = neurons.taps[t]
        last = _integral_until(neurons, tap.trace, time - max(tap.delay - step, 0.0))
        tap.known = (last - _integral_until(neurons, tap.trace, time - tap.delay)) / step
        tap.overlap = max(1 - tap.delay / step, 0.0)


@inline
def extend_integrals(neurons: Neurons, step: float) -> None:
    """Add the traces' means over a step."""
    status, ring = neurons.status[0], neurons.integrals
    while (status.last_knot + 1) * status.dt <= status.time + step:
        status.last_knot += 1
        for s in range(len(neurons.traces)):
            trace = neurons.traces[s]
            since = status.last_knot * status.dt - status.time
            ring[status.last_knot % len(ring), s] = trace.integral + since * trace.mean
    for s in range(len(neurons.traces)):
        neurons.traces[s].integral += step * neurons.traces[s].mean
    status.time += step
