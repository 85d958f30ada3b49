"""The circuits in data/circuits, and the runs of their table of trajectories."""

import tomllib

from basins import Cauchy, Circuit, Population, Reset, Sine, Step, Uniform
from tests.tables import DATA


def circuit(name, attractors=None, **changes):
    tables = tomllib.loads((DATA / "circuits" / f"{name}.toml").read_text("utf-8"))
    tables["populations"] = {key: Population(**keys) for key, keys in tables["populations"].items()}
    tables["parameters"] |= changes
    return Circuit(**tables, attractors=attractors or {})


def drive(omega, cosine="c", sine="s"):
    """The two variables of a drive that never ends."""
    pull = f"(1 - {cosine}^2 - {sine}^2)"
    return {
        cosine: {"slope": f"{cosine}*{pull} - {omega}*{sine}", "start": 1},
        sine: f"{sine}*{pull} + {omega}*{cosine}",
    }


RUNS = {
    "ei": (
        {"e": Uniform(0.5, 1), "i": Cauchy(-2, 0.3)},
        [Reset(Uniform(1, 0.5), 0.4, 30, population="i"), Step(-0.5, 25, 60, population="e")],
    ),
    "memory": (
        {"a": Uniform(-1, 0.5), "b": Cauchy(-1, 0.1), "i": Cauchy(0, 1), "x_a": 0.9, "u_a": 0.3, "x_b": 1, "u_b": 0.2},
        [Reset(Uniform(0, 1), 0.5, 50, population="b")],
    ),
    "adaptation": ({"e": Uniform(1, 2), "a": 3, "b": 0}, [Sine(2, 0.3, 10, 5)]),
    "conductance": ({"e": Uniform(2, 1), "s": 0.1}, [Reset(Cauchy(1, 0.5), 0.3, 4)]),
}
