"""Random circuits that strain a search: with a very slow variable, with symmetry, many populations or a drive."""

import numpy as np

from tests.survey.driven import driven
from tests.survey.families import UNITS, connect, excitation_and_inhibition, forced, log_uniform, near, network, rhythms
from tests.survey.wiring import Wiring

SLOW_TIME = 1000.0
SIZES = (6, 8, 7, 12, 6, 16, 10, 30, 7, 20)  # the numbers of populations that seeds take in turn


def slow(random, seed):
    """A circuit of another family, with a filter of its first rate that is passive, or adapts it weakly."""
    wiring = Wiring(unit=float(random.choice(UNITS)), slowest=SLOW_TIME)
    (network, forced, network, rhythms, excitation_and_inhibition)[seed % 5](random, wiring)
    first, *_ = wiring.taus
    calcium = wiring.filtered(SLOW_TIME, 1, f"R_{first}")
    if random.random() < 0.5:
        wiring.add(f"current_{first}", -log_uniform(random, 0.03, 0.3), calcium)
    return wiring


def _rivals(random, wiring):
    """Two to four like bistable populations that inhibit each other, and may adapt, so that they take turns."""
    names = "abcd"[: random.integers(2, 5)]
    eta, strength, rivalry = random.uniform(-5.2, -2), near(random, 15, 0.05), log_uniform(random, 0.3, 6)
    adaptation, time = random.choice([0, 0, random.uniform(2, 8)]), log_uniform(random, 5, 20)
    for name in names:
        wiring.population(name, 1, eta)
        wiring.add(f"current_{name}", strength, f"R_{name}")
        for other in names.replace(name, ""):
            wiring.add(f"current_{name}", -rivalry, f"R_{other}")
        if adaptation:
            wiring.add(f"current_{name}", -adaptation, wiring.filtered(time, 1, f"R_{name}"))


def _ring(random, wiring):
    """Two to five like inhibitory rhythms in a ring, which fire together, in clusters or in turn."""
    names = "abcde"[: random.choice([2, 3, 3, 4, 5])]
    gamma, time, coupling = near(random, 0.05), near(random, 1), random.choice([-1, 1, 1, 1]) * random.uniform(0.5, 3)
    synapses = [wiring.filtered(time, 1, f"R_{name}") for name in names]
    for i, name in enumerate(names):
        wiring.population(name, gamma, 1)
        wiring.add(f"current_{name}", -20, synapses[i])
        for neighbour in sorted({(i - 1) % len(names), (i + 1) % len(names)}):
            wiring.add(f"current_{name}", coupling, synapses[neighbour])


def symmetric(random, seed):
    wiring = Wiring(unit=float(random.choice(UNITS)))
    (_rivals, _ring)[seed // 2 % 2](random, wiring)
    return wiring


def large(random, seed):
    """Unlike populations, each with three weak inputs. Most are bistable, and up to two have an inhibitory rhythm."""
    wiring = Wiring(unit=float(random.choice(UNITS)))
    names = [f"p{i}" for i in range(SIZES[seed % len(SIZES)])]
    rhythmic = names[: (0, 1, 0, 2)[seed // 2 % 4]]
    for name in names:
        if name in rhythmic:
            wiring.population(name, near(random, 0.05), near(random, 1))
            wiring.add(f"current_{name}", near(random, -20), wiring.filtered(near(random, 1.5, 0.4), 1, f"R_{name}"))
        else:
            wiring.population(name, 1, random.uniform(-6.5, -3), near(random, 1, 0.3))
            wiring.add(f"current_{name}", near(random, 15, 0.05) * wiring.taus[name], f"R_{name}")
    for target in names:
        for source in random.choice([name for name in names if name != target], 3, replace=False).tolist():
            weight = random.choice([-1, 1]) * log_uniform(random, 0.05, 1) * np.where(target in rhythmic, 0.2, 1)
            connect(random, wiring, source, target, weight)
    return wiring


HARD_FAMILIES = {"slow": slow, "symmetric": symmetric, "large": large, "driven": driven}
