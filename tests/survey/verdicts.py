"""The package's side of the survey: its label for each cell, judged by the independent run's end."""

import warnings
from typing import NamedTuple

import basins
from basins.labels.classification import label_cells
from basins.vector_field.lowering import lower
from tests.survey.cases import cached_case
from tests.survey.ends import UNSETTLED, End
from tests.survey.wiring import KEYS

VERDICTS = ("right", "wrong", "undecided", "other", "failed", "unsettled")


class Verdict(NamedTuple):
    name: str  # one of VERDICTS
    cell: int
    detail: str


def subject_of(case):
    """The case as a `Model` or a `Circuit`."""
    wiring = case.wiring
    pulse = getattr(basins, wiring.pulse[0])(*wiring.pulse[1:])
    if case.model:
        return basins.Model(pulse=pulse, **case.model)
    populations = {}
    for name, tau in wiring.taus.items():
        formulas = {key: wiring.formula(f"{key}_{name}") for key in KEYS}
        populations[name] = basins.Population(tau=tau * wiring.unit, pulse=pulse, **formulas)
    variables = {
        name: {"slope": wiring.formula(name), "start": start * wiring.scale(name)}
        for name, (start, _) in wiring.variables.items()
    }
    return basins.Circuit(populations=populations, variables=variables)


def start_and_events(case, cell):
    wiring = case.wiring
    names = list(wiring.taus)
    n = len(names)
    start = {name: basins.Cauchy(cell.point[i], cell.point[n + i]) for i, name in enumerate(names)}
    start |= {
        name: value * wiring.scale(name) for name, value in zip(wiring.variables, cell.point[2 * n :], strict=True)
    }
    population, shape, v0, half_width, epsilon = cell.reset
    distribution = basins.Delta(v0) if shape == "Delta" else getattr(basins, shape)(v0, half_width)
    if case.model:
        return basins.State(*start.values()), [basins.Reset(distribution, epsilon)]
    return start, [basins.Reset(distribution, epsilon, population=names[population])]


def end_of(case, attractor):
    """One of the package's attractors, described as the independent runs describe theirs, in their unit of time."""
    unit = case.wiring.unit
    rates = ["R"] if case.model else [f"R_{name}" for name in case.wiring.taus]
    period = attractor.period / unit if attractor.kind == "cycle" else 0.0
    return End(attractor.kind, period, tuple(attractor.mean[rate] * unit for rate in rates))


def _judge(case, cell, subject, solver):
    """The verdict's name, and what the package said."""
    label = basins.classify(subject, *start_and_events(case, cell), solver=solver).attractor
    if case.model:
        early = label_cells(
            subject, *start_and_events(case, cell), solver or basins.Solver(), 1, few_of_each=True
        ).attractor.item()
        if early != lower(subject).codes[label]:
            return "wrong", f"{label}, but the code {early} on a map over parameters"
    if label in VERDICTS:
        return label, label
    named = end_of(case, basins.find_attractors(subject)[label])
    return "right" if named.matches(cell.end) else "wrong", f"{label}, a {named}"


def judge(case, method=None):
    """A verdict on each cell, and the package's warnings. A cell on which the package raises an error has failed."""
    subject = subject_of(case)
    solver = basins.Solver(method=method) if method else None
    verdicts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for i, cell in enumerate(case.cells):
            if cell.end == UNSETTLED:
                verdicts.append(Verdict("unsettled", i, "the independent runs give " + "; ".join(map(str, cell.ends))))
                continue
            try:
                name, said = _judge(case, cell, subject, solver)
            except Exception as error:
                name, said = "failed", repr(error)
            verdicts.append(Verdict(name, i, f"the package gives {said}; the independent runs end on a {cell.end}"))
    return verdicts, sorted({str(warning.message) for warning in caught})


def bad_cells(kind, seed, folder, method=None):
    """The verdicts against the package in one case."""
    verdicts, _ = judge(cached_case(kind, seed, folder), method)
    return [verdict for verdict in verdicts if verdict.name not in ("right", "unsettled")]
