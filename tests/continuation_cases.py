"""Six circuits whose diagrams are held against Auto-07p's, and the comparison with its table."""

import csv

from basins import AriaratnamStrogatz, Circuit, Model
from tests.tables import ROOT

DATA = ROOT / "tests" / "data"
TABLE = DATA / "auto_points.csv"
TOLERANCE = 1e-6  # of a value, or of 1 if that is more


def _circuit(name, **parameters):
    return Circuit.from_file(DATA / "circuits" / f"{name}.toml", **parameters)


CASES = {
    "paper": (Model(), {"g": (0, 0.45)}),
    "doubling": (Model(i0=-3, kappa=4, tau_s=0.6, pulse=AriaratnamStrogatz(4)), {"g": (0, 1.7)}),
    "ei": (_circuit("ei"), {"eta_i": (-30, 20)}),
    "pair": (_circuit("pair"), {"K": (-10, 0)}),
    "memory": (_circuit("memory"), {"I_B": (1, 2.5)}),
    "bursting": (_circuit("adaptation"), {"eta": (-8, 4)}),
}


def tabulated(case):
    """The kind and the value of each of Auto's points."""
    rows = csv.DictReader(TABLE.read_text("utf-8").splitlines())
    return [(row["kind"], float(row["value"])) for row in rows if row["circuit"] == case]


def greatest_difference(points, expected):
    """How far the `points` are from the expected ones, which must be the same kinds in the same order."""
    assert [point.kind for point in points] == [kind for kind, _ in expected], (points, expected)
    return max(
        abs(point.value - value) / max(abs(value), 1) for point, (_, value) in zip(points, expected, strict=True)
    )
