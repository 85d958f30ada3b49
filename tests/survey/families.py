"""Random circuits: networks of any mechanisms, and the surroundings of circuits known for rich dynamics."""

import numpy as np

from tests.survey.wiring import Wiring

UNITS = (1.0, 1.0, 10.0, 20.0, 0.01, 0.02)  # τ as 1, in milliseconds and in seconds


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def near(random, value, spread=0.15):
    return value * float(np.exp(random.uniform(-spread, spread)))


def connect(random, wiring, source, target, weight):
    """A connection of a random mechanism, which at moderate rates gives a current of about weight · τR."""
    gain, signals = weight * wiring.taus[source], [f"R_{source}"]
    if wiring.pulse != ("Dirac",):
        gain, signals = weight / np.pi, [f"P_{source}"]
    power = -1 if signals[0].startswith("R") else 0
    mechanism = random.choice(
        ["instant", "synapse", "alpha", "conductance", "depression"], p=[0.35, 0.3, 0.1, 0.15, 0.1]
    )
    if mechanism == "depression":
        signals.append(_depression(wiring, log_uniform(random, 3, 15), random.uniform(0.02, 0.2), signals[0]))
    time = log_uniform(random, 0.2, 3)
    for _ in range({"synapse": 1, "conductance": 1, "alpha": 2}.get(mechanism, 0)):
        signals = [wiring.filtered(time, 1, *signals, power=power)]
    wiring.add(f"current_{target}", gain, *signals)
    if mechanism == "conductance":
        reversal = random.uniform(4, 12)
        wiring.add(f"conductance_{target}", abs(gain) / reversal, *signals)
        wiring.add(f"gamma_{target}", abs(gain) * random.choice([0, 0.03]), *signals)


def _depression(wiring, time, use, *release):
    store = wiring.variable("x", start=1.0)
    wiring.add(store, 1 / time)
    wiring.add(store, -1 / time, store)
    wiring.add(store, -use, store, *release)
    return store


def network(random, wiring):
    """One to three populations. An excitatory one is near the range in which it would be bistable by itself."""
    names = "abc"[: random.integers(1, 4)]
    pulses = [("RectifiedPoisson", random.uniform(0.5, 0.95)), ("AriaratnamStrogatz", int(random.integers(2, 7)))]
    if random.random() < 0.2:
        wiring.pulse = pulses[random.integers(2)]
    signs = {name: 1 if random.random() < 0.65 else -1 for name in names}
    for name, sign in signs.items():
        gamma = log_uniform(random, 0.1, 1.5)
        strength = random.uniform(10, 24)
        eta = -(strength**2) / 40 * random.uniform(0.5, 1.1) if sign > 0 else random.uniform(-2, 12)
        wiring.population(name, gamma, eta * gamma, log_uniform(random, 0.5, 2))
        connect(random, wiring, name, name, sign * strength * np.sqrt(gamma))
        if random.random() < 0.4:
            wiring.gap_junctions(name, random.uniform(0.1, 1.5) * np.sqrt(gamma))
        if random.random() < 0.25:
            adaptation = wiring.filtered(log_uniform(random, 4, 25), 1, f"R_{name}")
            wiring.add(f"current_{name}", -random.uniform(1, 6) * np.sqrt(gamma) * wiring.taus[name], adaptation)
    for source in names:
        for target in names.replace(source, ""):
            if random.random() < 0.75:
                connect(random, wiring, source, target, signs[source] * log_uniform(random, 0.5, 10))


def excitation_and_inhibition(random, wiring):
    wiring.population("e", near(random, 0.05), near(random, 0.5))
    wiring.population("i", near(random, 0.5), near(random, -5.5), near(random, 1))
    wiring.add("current_e", near(random, -5), "R_i")
    wiring.add("current_i", near(random, 20), "R_e")
    wiring.add("current_i", near(random, -0.5), "R_i")


def bursts(random, wiring):
    """Adaptation with an alpha kernel."""
    time = near(random, 10, 0.4)
    wiring.population("e", near(random, 2), random.uniform(-2, 2))
    wiring.add("current_e", near(random, 21), "R_e")
    wiring.add("current_e", near(random, -10), wiring.filtered(time, 1, wiring.filtered(time, 1, "R_e")))


def rhythms(random, wiring):
    """Two inhibitory rhythms, which may lock or not."""
    synapses = {}
    for name, time in {"a": near(random, 1), "b": near(random, 2, 0.4)}.items():
        wiring.population(name, near(random, 0.05), near(random, 1))
        synapses[name] = wiring.filtered(time, 1, f"R_{name}")
        wiring.add(f"current_{name}", near(random, -20), synapses[name])
    wiring.add("current_a", -log_uniform(random, 0.5, 8), synapses["b"])
    wiring.add("current_b", -log_uniform(random, 0.5, 8), synapses["a"])


def forced(random, wiring):
    """A bistable population, driven by an oscillator of two variables."""
    _, sine = wiring.oscillator(near(random, np.pi, 0.1))
    wiring.population("e", 1, near(random, -2.5, 0.04))
    wiring.add("current_e", near(random, 10.5, 0.04), "R_e")
    wiring.add("current_e", random.uniform(0.8, 2.4), sine)


def memory(random, wiring):
    """Two excitatory populations with depression and facilitation, and an inhibitory one."""
    background = random.uniform(1.2, 2.2)
    for name in "abi":
        wiring.population(name, 0.1, near(random, background, 0.02))
    wiring.add("current_i", -8.85, "R_i")
    for name, other in ("ab", "ba"):
        rate = f"R_{name}"
        time = near(random, 80, 0.3)
        use = wiring.variable("u", start=0.2)
        wiring.add(use, 0.2 / time)
        wiring.add(use, -1 / time, use)
        wiring.add(use, 0.2, rate)
        wiring.add(use, -0.2, use, rate)
        store = _depression(wiring, near(random, 13), 1, use, rate)
        wiring.add(f"current_{name}", near(random, 22.1, 0.03), use, store, rate)
        wiring.add(f"current_{other}", near(random, 3.2), use, store, rate)
        wiring.add(f"current_{name}", -10.1, "R_i")
        wiring.add("current_i", 8.2, rate)


def family_of(seed):
    """Seeds take eleven places in turn, six of them networks. So each family meets both even and odd seeds."""
    known = (excitation_and_inhibition, bursts, rhythms, forced, memory)
    place = seed % 11
    return known[place // 2] if place % 2 else network


def random_circuit(random, seed):
    wiring = Wiring(unit=float(random.choice(UNITS)))
    family_of(seed)(random, wiring)
    return wiring


def model_wiring(gamma, i0, kappa, tau_s, g, pulse):
    wiring = Wiring(pulse=pulse)
    wiring.population("e", gamma, i0)
    wiring.gap_junctions("e", g)
    wiring.add("current_e", kappa, wiring.filtered(tau_s, 1, "P_e", power=0))
    return wiring
