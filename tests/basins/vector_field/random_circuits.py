"""Random circuits, with their equations on the manifold in plain Python, which complex steps can differentiate.

The equations are those for R and V, and a pulse's mean is a quadrature over the neurons' phases.
"""

import math

import numpy as np
from scipy import special

import basins
from basins.arguments.per_cell import per_cell
from basins.circuits.population import PulseOfParameters
from basins.names.rules import Table

FUNCTIONS = {
    name: getattr(np, name) for name in ("exp", "log", "sqrt", "tanh", "sin", "cos", "sinh", "cosh", "tan", "log10")
}
FUNCTIONS |= {"ln": np.log, "atan": np.arctan, "erf": special.erf}
FUNCTIONS["exprel"] = lambda a: sum(a**n / math.factorial(n + 1) for n in range(25))
FUNCTIONS["abs"] = lambda a: np.where(np.real(a) < 0, -a, a)
FUNCTIONS["min"] = lambda a, b: np.where(np.real(a) < np.real(b), a, b)
FUNCTIONS["max"] = lambda a, b: np.where(np.real(a) > np.real(b), a, b)
# Each is bounded, or grows no faster than its arguments, so that no flow runs away.
SMOOTH = [
    *("({a} + {b})/2", "({a} - {b})/2", "-{a}", "{a}*tanh({b})", "{a}/(1 + {b}^2)", "sin({a})^3", "cos({a}*{b})"),
    *(
        "exp(-{a}^2)",
        "log(2 + {a}^2)",
        "sqrt(1 + {a}^2)",
        "(2 + sin({a}))^cos({b})",
        "2^tanh({a})",
        "(3 + sin({a}))^-p",
    ),
    *("sinh(sin({a}))", "1/cosh({a})", "tan(sin({a}))", "atan({a})", "log10(2 + {a}^2)", "ln(3 + cos({a}))"),
    *("erf({a})", "exprel(sin({a})/4)"),
]
KINKED = ["abs({a})", "min({a}, {b})", "max({a}, {b}/2)", "sqrt(1 + max({a}, 0))"]
PARAMETERS = ("p", "q", "r")
THETA = (np.arange(400)[:, None] + 0.5) * 2 * np.pi / 400 - np.pi
STEP = 1e-30


def random_formula(random, names, templates, depth):
    if not depth:
        return str(random.choice(names))
    a, b = (f"({random_formula(random, names, templates, depth - 1)})" for _ in "ab")
    return str(random.choice(templates)).format(a=a, b=b)


def value_of(text, known):
    return eval(text.replace("^", "**"), FUNCTIONS | {"__builtins__": {}}, known)


def profile(shape, r):
    if shape == "rectified":
        return (1 - r) * (1 - np.cos(THETA)) / (1 + 2 * r * np.cos(THETA) + r**2)
    if shape == "asymmetric":  # with a = 0.8, phi = 0.3 and psi = 2r
        return 1 + 1.6 * sum(r**n * np.cos(0.3 + n * (2 * r + THETA)) for n in range(1, 50))
    return (1 - np.cos(THETA)) ** 3 / 2.5


PULSES = {
    "dirac": basins.Dirac(),
    "rectified": PulseOfParameters(basins.RectifiedPoisson, Table(r="r")),
    "asymmetric": PulseOfParameters(basins.AsymmetricPoisson, Table(r="r", a=0.8, phi=0.3, psi="2*r")),
    "cosine": basins.AriaratnamStrogatz(3),
}


class RandomCircuit:
    """Some `count` models of one circuit, which differ in p, q and r, and a point in each."""

    def __init__(self, seed, count=3, kinks=True):
        random = np.random.default_rng(seed)
        templates = SMOOTH + KINKED * kinks
        self.shapes = {f"n{p}": str(random.choice(list(PULSES))) for p in range(random.integers(1, 4))}
        variables = [f"u{v}" for v in range(random.integers(0, 4))]
        names = [f"{signal}_{name}" for name in self.shapes for signal in "RVP"] + variables + [*PARAMETERS, "tied"]
        self.tied = random_formula(random, PARAMETERS, SMOOTH, 1)
        self.shared = random_formula(random, names, templates, 2)

        def formula():
            return random_formula(random, [*names, "shared"], templates, 2)

        self.populations = {
            name: {
                "tau": f"{random.uniform(0.5, 2)} + p/4",
                "gamma": f"0.8 + q/4 + tanh({formula()})/4",
                "conductance": f"tanh({formula()})/2",
                "current": f"p*R_{name} + {formula()}",
            }
            for name in self.shapes
        }
        self.variables = {name: f"({formula()} - {name})/(1 + q^2)" for name in variables}
        self.values = np.column_stack([random.uniform(0.2, 1.5, (count, 2)), random.uniform(0.1, 0.5, count)])
        self.points = random.uniform(-1, 1, (count, 2 * len(self.shapes) + len(variables)))
        self.points[:, : 2 * len(self.shapes) : 2] += 1.3

    def circuit(self):
        return basins.Circuit(
            {name: basins.Population(**own, pulse=PULSES[self.shapes[name]]) for name, own in self.populations.items()},
            dict(zip(PARAMETERS, per_cell(self.values.T), strict=True)) | {"tied": self.tied},
            self.variables,
            {"shared": self.shared},
            _used_elsewhere=(*PARAMETERS, "tied"),
        )

    def derivative(self, point, values):
        """By (coordinate, column), at the columns of points and of the parameters' values."""
        known = dict(zip(PARAMETERS, values, strict=True))
        known["tied"] = value_of(self.tied, known)
        known |= dict(zip(self.variables, point[2 * len(self.shapes) :], strict=True))
        for p, (name, shape) in enumerate(self.shapes.items()):
            x, voltage, v = point[2 * p], -point[2 * p + 1], np.tan(THETA / 2)
            density = x * (1 + v**2) / ((v - voltage) ** 2 + x**2)
            known[f"R_{name}"] = x / (np.pi * value_of(self.populations[name]["tau"], known))
            known[f"V_{name}"] = voltage
            known[f"P_{name}"] = x if shape == "dirac" else np.mean(profile(shape, known["r"]) * density, axis=0)
        known["shared"] = value_of(self.shared, known)
        rows = []
        for name, formulas in self.populations.items():
            tau, gamma, conductance, current = (value_of(text, known) for text in formulas.values())
            rate, voltage = known[f"R_{name}"], known[f"V_{name}"]
            of_rate = (gamma / (np.pi * tau) + 2 * rate * voltage - conductance * rate) / tau
            of_voltage = (voltage**2 - (np.pi * tau * rate) ** 2 - conductance * voltage + current) / tau
            rows += [np.pi * tau * of_rate, -of_voltage]
        return np.array([*rows, *(value_of(text, known) for text in self.variables.values())])

    def stepped(self, model):
        """A model's point and values, with a complex step in one of them in each column."""
        both = np.concatenate([self.points[model], self.values[model]])
        return np.split(both[:, None] + 1j * STEP * np.eye(len(both)), [self.points.shape[1]])
