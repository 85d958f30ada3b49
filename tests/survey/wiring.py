"""A circuit whose formulas are polynomials: as arrays for the compiled flow, and as text for the package."""

from dataclasses import dataclass, field
from math import comb, prod

import numpy as np

from tests.survey.flow import System

KEYS = ("gamma", "conductance", "current")


def pulse_arrays(shape, number=None):
    """The Möbius map h and the polynomial of h(v), analytic above the real axis, whose real part is the pulse."""
    if shape == "Dirac":
        return [1, 0, 0, 1], [0, -1j]
    if shape == "RectifiedPoisson":
        return [2, 0, 1 - number, 1j * (1 + number)], [0, 1]
    cosines = [2 * (-1) ** n * comb(2 * number, number + n) / comb(2 * number, number) for n in range(1, number + 1)]
    return [1j, 1, -1j, 1], [1, *cosines]


@dataclass
class Wiring:
    """The numbers are in a time in which τ is about 1. In the text, all times are `unit` times as long."""

    unit: float = 1.0
    pulse: tuple = ("Dirac",)  # the name of a class, and its number
    taus: dict = field(default_factory=dict)
    variables: dict = field(default_factory=dict)  # each one's start, and its power of the unit of time
    terms: list = field(default_factory=list)  # (target, coefficient, signals)
    slowest: float = 0.0  # the time constant of a very slow variable, if there is one
    drive: tuple = ()  # the cosine, the sine and the angular frequency of an oscillator that the text has as a drive

    def add(self, target, coefficient, *signals):
        self.terms.append((target, float(coefficient), signals))

    def population(self, name, gamma, eta, tau=1.0):
        self.taus[name] = float(tau)
        self.add(f"gamma_{name}", gamma)
        self.add(f"current_{name}", eta)

    def variable(self, letter, start=0.0, power=0):
        name = f"{letter}{len(self.variables)}"
        self.variables[name] = (start, power)
        return name

    def filtered(self, time, gain, *signals, power=-1):
        """A new variable that follows a product of signals. By default it is a rate."""
        name = self.variable("s", power=power)
        self.add(name, gain / time, *signals)
        self.add(name, -1 / time, name)
        return name

    def oscillator(self, omega):
        """Two new variables, which run round the unit circle."""
        cosine, sine = self.variable("c", start=1.0), self.variable("s")
        for one, other, turn in ((cosine, sine, -omega), (sine, cosine, omega)):
            self.add(one, 1, one)
            self.add(one, -1, one, one, one)
            self.add(one, -1, one, other, other)
            self.add(one, turn, other)
        return cosine, sine

    def gap_junctions(self, name, g):
        self.add(f"conductance_{name}", g)
        self.add(f"current_{name}", g, f"V_{name}")

    def system(self):
        signals = ["1", *(f"{letter}_{name}" for letter in "RVP" for name in self.taus), *self.variables]
        targets = [*(f"{key}_{name}" for key in KEYS for name in self.taus), *self.variables]
        rows = [[targets.index(to), *map(signals.index, [*names, "1", "1", "1"][:3])] for to, _, names in self.terms]
        coefficients = np.array([coefficient for _, coefficient, _ in self.terms])
        tau = np.array(list(self.taus.values()))
        probe, series = (np.array(numbers, complex) for numbers in pulse_arrays(*self.pulse))
        return System(tau, 1 / tau, np.array(rows, np.uint32), coefficients, probe, series)

    def scale(self, signal):
        """A signal's value in the text, over its value in the flow."""
        if signal in self.variables:
            return self.unit ** self.variables[signal][1]
        return 1 / self.unit if signal.startswith("R_") else 1.0

    def formula(self, target):
        scale = self.scale(target) / self.unit if target in self.variables else 1.0
        products = [
            "*".join([repr(coefficient * scale / prod(map(self.scale, signals))), *signals])
            for to, coefficient, signals in self.terms
            if to == target
        ]
        return " + ".join(products).replace("+ -", "- ") or "0"
