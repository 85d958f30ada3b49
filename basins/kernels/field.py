"""The right-hand side of the reduced equations, at the cohorts' trial states."""

from basins.kernels.elementary import sine_of_turns, times_i
from basins.kernels.flags import inline
from basins.kernels.layout import LAM, PHI, SENTINEL, SIGMA, SYNAPSE, Array, System
from basins.kernels.simd import Complex, Real, get, get_complex, lanes_of, make_complex, put, where
from basins.kernels.transform import transform


@inline
def unpack(state: Array) -> tuple[Complex, Complex, Complex]:
    """Φ, λ and σ."""
    return get_complex(state[PHI]), get_complex(state[LAM]), get_complex(state[SIGMA])


@inline
def _mean(system: System) -> Complex:
    """W = πR − iV = Φ + λ F(σ), summed over the cohorts."""
    total = make_complex(0.0, 0.0)
    for c in range(len(system.cohorts)):
        cohort = system.cohorts[c]
        f = transform(system, c, get_complex(cohort.trial[SIGMA]))
        total += get(cohort.share) * get_complex(cohort.trial[PHI]) + get_complex(cohort.trial[LAM]) * f
    return total


@inline
def _generating_function(system: System, k: Complex) -> Complex:
    """H(k) = Σ Z_n kⁿ⁻¹ = (1 − Φ)/D − 2λ/D² F(σ − (1 + k) λ/D), with D = 1 − k + (1 + k) Φ, summed over the cohorts."""
    total = make_complex(0.0, 0.0)
    for c in range(len(system.cohorts)):
        cohort = system.cohorts[c]
        phi, lam, sigma = unpack(cohort.trial)
        over_d = 1 / (1 - k + (1 + k) * phi)
        f = transform(system, c, sigma - (1 + k) * lam * over_d)
        total += (get(cohort.share) * (1 - phi) - 2 * lam * over_d * f) * over_d
    return total


@inline
def _mean_pulse(system: System, mean: Complex) -> Real:
    """⟨ρ⟩ = baseline + direct Re W + Re Σ weight H(k)."""
    lanes = system.lanes[0]
    total = get(lanes.baseline) + get(lanes.direct) * mean.real
    for p in range(len(system.probes)):
        probe = system.probes[p]
        value = _generating_function(system, get_complex(probe.k))
        put(probe.value, value)
        total += (get_complex(probe.weight) * value).real
    return total


@inline
def _stimulation(system: System, node: float) -> Real:
    lanes, total = system.lanes[0], lanes_of(0.0)
    for s in range(len(system.stimuli)):
        stimulus, time = system.stimuli[s], get(lanes.time) + node * get(lanes.step)
        envelope = get(stimulus.level) + get(stimulus.slope) * (time - get(stimulus.since))
        total += envelope * sine_of_turns(get(stimulus.frequency) * (time - get(stimulus.onset)) + get(stimulus.turn))
    return total


@inline
def field(system: System, stage: int, node: float) -> None:
    """Set the slopes of one stage, at the time `node` steps ahead.

        Φ' = iΦ² − gΦ − iI + Γ     λ' = (2iΦ − g) λ     σ' = iλ     τ_s S' = ⟨ρ⟩ − S     I = I0 + gV + κS + stimuli

    A cohort without neurons waits where it is.
    """
    lanes, first = system.lanes[0], system.cohorts[0]
    mean = _mean(system)
    pulse, voltage = _mean_pulse(system, mean), -mean.imag
    put(lanes.mean, mean)
    put(lanes.pulse, pulse)
    g, synapse_rate = get(lanes.g), get(lanes.synapse_rate)
    synapse = where(synapse_rate > 0, get(first.trial[SYNAPSE]), pulse)
    put(first.slopes[stage, SYNAPSE], synapse_rate * (pulse - synapse))
    put(first.slopes[stage, SENTINEL], voltage)
    current = get(lanes.i0) + g * voltage + get(lanes.kappa) * synapse + _stimulation(system, node)
    for c in range(len(system.cohorts)):
        cohort, zero = system.cohorts[c], make_complex(0.0, 0.0)
        alive, slope = get(cohort.share) > 0, cohort.slopes[stage]
        phi, lam = get_complex(cohort.trial[PHI]), where(alive, get_complex(cohort.trial[LAM]), zero)
        put(slope[PHI], where(alive, (times_i(phi) - g) * phi + make_complex(get(lanes.gamma), -current), zero))
        put(slope[LAM], (2 * times_i(phi) - g) * lam)
        put(slope[SIGMA], times_i(lam))
