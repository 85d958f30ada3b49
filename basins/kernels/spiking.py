"""Spiking neurons, by two exact Möbius maps a step: a kick from all that is linear, and the drift v' = v²."""

import math

import numpy as np

from basins.kernels.elementary import ONE_BITS, log_ratio, sine_of_turns
from basins.kernels.flags import entry, inline
from basins.kernels.layout import LANES, Array, Neurons, Record
from basins.kernels.simd import (
    Bits,
    Real,
    align_stack,
    from_bits,
    get,
    lanes_of,
    make_complex,
    put,
    to_bits,
    where,
)

# The generator is Steele, Lea and Flood's SplitMix64, whose n-th number is a hash of n. The constants are signed here.
_GOLDEN, _MIX_1, _MIX_2 = (bits - 2**64 for bits in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))
_LANE_COUNTERS = (np.arange(LANES) * np.int64(_GOLDEN)).view(np.float64)
_BLOCK_STRIDE = np.uint64(LANES * _GOLDEN % 2**64)


@inline
def _cauchy(counter: Bits) -> Real:
    bits = (counter ^ (counter >> 30)) * _MIX_1
    bits = (bits ^ (bits >> 27)) * _MIX_2
    turns = 0.5 * (from_bits(((bits ^ (bits >> 31)) >> 12) | ONE_BITS) - 1.5) + 2.0**-54  # strictly within ±1/4
    return sine_of_turns(turns) / sine_of_turns(0.25 - abs(turns))


@inline
def _mean_of(lanes: Real, neurons: Neurons) -> float:
    put(neurons.scratch, lanes)
    total = 0.0
    for j in range(LANES):
        total += neurons.scratch[j]
    return total / neurons.size


@inline
def _kick_and_drift(
    neurons: Neurons, now: Record, kick: float, impulse: float, step: float
) -> tuple[float, float, float]:
    """Returns ∫R dt and ∫V dt over the drift, and the smooth part of ⟨ρ⟩ at its middle."""
    decay = math.exp(-now.g * kick)
    gain = -math.expm1(-now.g * kick) / (now.g * kick) if now.g * kick else 1.0
    spikes = logarithms = pulses = lanes_of(0.0)
    for b in range(len(neurons.voltages)):
        drive = get(neurons.inputs[b])
        if now.noise:
            drive += now.noise * _cauchy(to_bits(get(_LANE_COUNTERS)) + now.counter)
            now.counter += _BLOCK_STRIDE
        v = decay * get(neurons.voltages[b]) + gain * (impulse + kick * drive)
        q, present = 1 - step * v, get(neurons.present[1 if b == len(neurons.voltages) - 1 else 0])
        q = where(q == 0, 1e-16, q)
        put(neurons.voltages[b], v / q)
        spikes += where(q < 0, present, 0.0)
        logarithms += present * log_ratio(abs(q), lanes_of(1.0))
        for k, weight in neurons.probes:  # z / (1 − kz), with z = (1 + iu) / (1 − iu) at the voltage u = v / half
            half = 1 - 0.5 * step * v
            top = make_complex(half, v)
            value = top / (make_complex(half, -v) - make_complex(k.real, k.imag) * top)
            pulses += present * (weight.real * value.real - weight.imag * value.imag)
    return _mean_of(spikes, neurons), -_mean_of(logarithms, neurons), _mean_of(pulses, neurons)


@entry
def advance(neurons: Neurons, step: float, stimulation: Array) -> None:
    """Take a step for each value of the stimuli, and add to the integrals of R and V.

    A kick spans the second half of the last step and the first half of this one, whose current is not known yet. It
    guesses the last step's, and the next kick pays the difference. With even steps that is 1.5 I_n − 0.5 I_(n−1), which
    makes the scheme second order. A step of length 0 settles the debt, so that the voltages are those of `now`.
    """
    align_stack()
    now = neurons.now[0]
    for stimulus in stimulation:
        advanced = 0.5 * step * now.guess
        kick = now.unkicked + 0.5 * step
        spikes, voltage, smooth = _kick_and_drift(neurons, now, kick, now.debt + advanced, step)
        now.unkicked, now.debt = 0.5 * step, 0.0
        if step:
            synapse = pulse = now.baseline + now.direct * math.pi * spikes / step + smooth
            if now.tau_s:
                change = (now.synapse - pulse) * math.expm1(-step / now.tau_s)
                synapse = pulse - change * now.tau_s / step  # its mean over the step
                now.synapse += change
            now.guess = now.i0 + stimulus + now.g * voltage / step + now.kappa * synapse
            now.debt = step * now.guess - advanced
            now.rate_integral += spikes
            now.voltage_integral += voltage
