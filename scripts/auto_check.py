"""Compute six circuits' bifurcations with Auto-07p, and compare them with `continuation`'s and the tests' table."""

import argparse
import csv
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import basins
from benchmarks import auto_peer
from tests.continuation_cases import CASES, TABLE, TOLERANCE, greatest_difference, tabulated


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help=f"write Auto's points to {TABLE.name} first")
    options = parser.parse_args()
    if not auto_peer.is_installed():
        parser.error("Auto-07p is missing. Install Debian's auto-07p and gfortran, or set AUTO_DIR")
    by_auto = {name: auto_peer.points(name, *next(iter(ranges.values()))) for name, (_, ranges) in CASES.items()}
    if options.write:
        with TABLE.open("w", encoding="utf-8", newline="") as file:
            rows = [(name, *point) for name, points in by_auto.items() for point in points]
            csv.writer(file, lineterminator="\n").writerows([("circuit", "kind", "value"), *rows])
    worst = 0.0
    for name, (model, ranges) in CASES.items():
        points = basins.continuation(model, **ranges).points
        differences = [greatest_difference(points, expected) for expected in (by_auto[name], tabulated(name))]
        print(
            f"{name}: {len(points)} points, within {differences[0]:.1e} of Auto's and {differences[1]:.1e} of the table"
        )
        worst = max(worst, *differences)
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
