"""Random driven circuits. The independent runs make the drive by an oscillator, and the package is given `time`."""

import numpy as np

from tests.survey.families import UNITS, excitation_and_inhibition, log_uniform, near, network
from tests.survey.wiring import Wiring


def _bistable(random, wiring):
    wiring.population("e", 1, near(random, -2.5, 0.04))
    wiring.add("current_e", near(random, 10.5, 0.04), "R_e")
    return near(random, np.pi, 0.1), random.uniform(0.8, 2.4)


def _rhythm(random, wiring):
    """An inhibitory rhythm, at half to twice its own frequency."""
    wiring.population("i", near(random, 0.3), near(random, 4))
    wiring.add("current_i", near(random, -21), wiring.filtered(near(random, 0.5), 1, "R_i"))
    return log_uniform(random, 1.2, 5), random.uniform(0.2, 3)


def _network(random, wiring):
    network(random, wiring)
    return log_uniform(random, 0.3, 6), log_uniform(random, 0.1, 2)


def _excitation_and_inhibition(random, wiring):
    excitation_and_inhibition(random, wiring)
    return log_uniform(random, 0.5, 4), log_uniform(random, 0.03, 0.5)


def driven(random, seed):
    """A sine in a current, at times with a second harmonic or a swinging coupling. Even seeds may be bistable."""
    wiring = Wiring(unit=float(random.choice(UNITS)))
    bases = (_bistable, _rhythm, _network, _excitation_and_inhibition, _network, _rhythm)
    omega, amplitude = bases[seed % len(bases)](random, wiring)
    cosine, sine = wiring.oscillator(omega)
    wiring.drive = (cosine, sine, omega)
    target = str(random.choice(list(wiring.taus)))
    wiring.add(f"current_{target}", amplitude, sine)
    if random.random() < 0.3:
        wiring.add(f"current_{target}", random.uniform(-0.5, 0.5) * amplitude, sine, cosine)
    if random.random() < 0.3:
        wiring.add(f"current_{target}", random.uniform(-0.5, 0.5) * amplitude, cosine, f"R_{target}")
    return wiring
