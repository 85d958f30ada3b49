"""Judge the labels of random circuits and models by long independent runs. Exits with 1 if the package falls short.

Each bad cell is printed after the options that run its case again. Periods and rates are in a unit of time near τ.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.survey.cases import cached_case
from tests.survey.delayed import delayed_case
from tests.survey.heterogeneous import heterogeneous_case
from tests.survey.verdicts import MOST_POPULATIONS, VERDICTS, is_too_large, judge, start_and_events, subject_of

MOST_UNNAMED = 0.01  # the share of settled cells that may be undecided or other
# Each kind of case has an option for its number, that number by default, and what it is.
FAMILIES = {
    "delayed": ("delayed", 40, "delayed circuits"),
    "circuit": ("circuits", 200, "circuits"),
    "model": ("models", 100, "models near the end of a cycle"),
    "slow": ("slow", 20, "circuits with a slow variable"),
    "symmetric": ("symmetric", 20, "symmetric circuits"),
    "large": ("large", 20, "circuits of 6 to 30 populations"),
    "driven": ("driven", 40, "driven circuits"),
    "heterogeneous": ("heterogeneous", 40, "circuits with heterogeneity"),
}
OWN_RUNS = {"delayed": delayed_case, "heterogeneous": heterogeneous_case}  # the families with their own integrators


def read_options():
    parser = argparse.ArgumentParser(description=__doc__)
    for kind, (option, count, what) in FAMILIES.items():
        parser.add_argument(f"--{option}", dest=kind, type=int, default=count, help=f"how many {what} ({count})")
    parser.add_argument("--only", nargs="+", choices=FAMILIES, default=FAMILIES, help="leave out the other families")
    parser.add_argument("--search", choices=["global", "local"], default="global", help="the package's search (global)")
    parser.add_argument("--seed", type=int, default=0, help="the first seed of each; the others count up from it (0)")
    parser.add_argument("--method", choices=["rk4", "adaptive"], help="the package's method, if not its default")
    parser.add_argument(
        "--cache", type=Path, help="a folder that keeps the independent runs. Empty it when tests/survey changes"
    )
    parser.add_argument("--independent-only", action="store_true", help="fill the cache, and leave the package out")
    parser.add_argument("--verbose", action="store_true", help="print the arguments of classify for each bad cell")
    return parser.parse_args()


def judge_and_report(kind, seed, case, options):
    """The names of the verdicts on one case."""
    again = f"--only {kind} --{FAMILIES[kind][0]} 1 --seed {seed} --search {options.search}"
    again += f" --method {options.method}" if options.method else ""
    verdicts, warnings = judge(case, options.method, options.search)
    for warning in warnings:
        print(f"{again}: warning: {warning}", flush=True)
    for verdict in verdicts:
        if verdict.name != "right":
            print(f"{again}: cell {verdict.cell} {verdict.name}: {verdict.detail}", flush=True)
            if options.verbose:
                print("   ", (subject_of(case), *start_and_events(case, case.cells[verdict.cell])))
    return [verdict.name for verdict in verdicts]


def survey(kind, count, options, folder):
    """Print the counts for one family, and return those of the verdicts."""
    cases, ends, verdicts = Counter(), Counter(), Counter()
    for seed in range(options.seed, options.seed + count):
        case = OWN_RUNS[kind](seed, folder) if kind in OWN_RUNS else cached_case(kind, seed, folder)
        cases["several attractors"] += len(case.attractors) > 1
        cases.update({attractor.kind for attractor in case.attractors})
        ends.update(cell.end.kind for cell in case.cells)
        if is_too_large(case, options.search):
            cases[f"over {MOST_POPULATIONS} populations, and left to the local search"] += 1
        elif not options.independent_only:
            verdicts.update(judge_and_report(kind, seed, case, options))
    print(f"{count} {FAMILIES[kind][2]}, with:", ", ".join(f"{name} {number}" for name, number in cases.most_common()))
    print(f"  {ends.total()} cells end on:", ", ".join(f"{name} {number}" for name, number in ends.most_common()))
    if verdicts:
        print("  labels:", ", ".join(f"{name} {verdicts[name]}" for name in VERDICTS), flush=True)
    return verdicts


def main():
    options = read_options()
    verdicts = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for kind in options.only:
            if (count := getattr(options, kind)) > 0:
                verdicts += survey(kind, count, options, options.cache or Path(scratch))
    allowed = MOST_UNNAMED * (verdicts.total() - verdicts["unsettled"])
    return int(verdicts["wrong"] + verdicts["failed"] > 0 or verdicts["undecided"] + verdicts["other"] > allowed)


if __name__ == "__main__":
    sys.exit(main())
