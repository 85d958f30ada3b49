"""The package's side of the survey: its label for each cell, judged by the independent run's end."""

import math
import warnings
from typing import NamedTuple

import basins
from basins.labels.classification import label_cells
from basins.vector_field.lowering import lower
from tests.survey.cases import cached_case
from tests.survey.delayed import DelayedWiring
from tests.survey.ends import UNSETTLED, End
from tests.survey.heterogeneous import HeterogeneousWiring
from tests.survey.wiring import KEYS

VERDICTS = ("right", "wrong", "undecided", "other", "failed", "unsettled")
MOST_POPULATIONS = 8  # that the global search is given
KINDS = {"steady": "fixed_point", "low": "fixed_point", "high": "fixed_point"}  # of the names that are no kind's own


class Verdict(NamedTuple):
    name: str  # one of VERDICTS
    cell: int
    detail: str


def _delayed_circuit(wiring):
    names, unit = list(wiring.taus), wiring.unit
    outputs = [f"s_{name}" if lag else f"R_{name}" for name, lag in zip(names, wiring.lag, strict=True)]
    populations = {}
    for name, gamma, eta, weights, delays in zip(names, wiring.gamma, wiring.eta, wiring.J, wiring.D, strict=True):
        inputs = zip(weights, outputs, delays, strict=True)
        terms = [f"{weight * unit!r}*delayed({output}, {delay * unit!r})" for weight, output, delay in inputs]
        populations[name] = basins.Population(gamma=gamma, tau=unit, current=" + ".join([repr(eta), *terms]))
    lags = {name: lag * unit for name, lag in zip(names, wiring.lag, strict=True) if lag}
    return basins.Circuit(populations, variables={f"s_{n}": f"(R_{n} - s_{n})/{lag!r}" for n, lag in lags.items()})


def _heterogeneous_circuit(wiring):
    table = {"shape": wiring.shape, "order": wiring.order, "half_width": wiring.half_width}
    current = f"{wiring.eta!r} + {wiring.J * wiring.unit!r}*{'s' if wiring.lag else 'R'} + {wiring.g!r}*V"
    population = basins.Population(wiring.gamma, wiring.unit, current, wiring.g, heterogeneity=table)
    variables = {"s": f"(R - s)/{wiring.lag * wiring.unit!r}"} if wiring.lag else {}
    return basins.Circuit({"a": population}, variables=variables)


def subject_of(case):
    """The case as a `Model` or a `Circuit`."""
    wiring = case.wiring
    if isinstance(wiring, DelayedWiring):
        return _delayed_circuit(wiring)
    if isinstance(wiring, HeterogeneousWiring):
        return _heterogeneous_circuit(wiring)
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
    if not wiring.drive:
        return basins.Circuit(populations=populations, variables=variables)
    cosine, sine, omega = wiring.drive
    del variables[cosine], variables[sine]
    definitions = {cosine: f"cos({omega / wiring.unit!r}*time)", sine: f"sin({omega / wiring.unit!r}*time)"}
    return basins.Circuit(populations, {}, variables, definitions, drive={"period": 2 * math.pi * wiring.unit / omega})


def start_at(case, point):
    wiring, n = case.wiring, len(case.wiring.taus)
    start = {name: basins.Cauchy(point[i], point[n + i]) for i, name in enumerate(wiring.taus)}
    if isinstance(wiring, HeterogeneousWiring):
        return start | ({"s": point[1] / (math.pi * wiring.unit)} if wiring.lag else {})
    if isinstance(wiring, DelayedWiring):  # whose filters begin at their rates
        rates = {
            f"s_{name}": point[n + i] / (math.pi * wiring.unit) for i, name in enumerate(wiring.taus) if wiring.lag[i]
        }
        return start | rates
    variables = zip(wiring.variables, point[2 * n :], strict=True)
    start |= {name: value * wiring.scale(name) for name, value in variables}
    if wiring.drive:
        cosine, sine, omega = wiring.drive
        start["time"] = math.atan2(start.pop(sine), start.pop(cosine)) * wiring.unit / omega
    return start


def start_and_events(case, cell):
    start, names = start_at(case, cell.point), list(case.wiring.taus)
    population, shape, v0, half_width, epsilon = cell.reset
    distribution = basins.Delta(v0) if shape == "Delta" else getattr(basins, shape)(v0, half_width)
    if case.model:
        return basins.State(*start.values()), [basins.Reset(distribution, epsilon)]
    return start, [basins.Reset(distribution, epsilon, population=names[population])]


def _rates_of(case):
    return ["R"] if case.model else [f"R_{name}" for name in case.wiring.taus]


def _end(case, kind, period, rates):
    """An end of the package's, described as the independent runs describe theirs, in their unit of time."""
    unit = case.wiring.unit
    return End(kind, period / unit if kind == "cycle" else 0.0, tuple(rate * unit for rate in rates))


def end_of(case, attractor):
    return _end(case, attractor.kind, getattr(attractor, "period", 0), map(attractor.mean.get, _rates_of(case)))


def _judge_local(case, cell, subject, solver):
    """The same for a local search, whose label tells only the kind. The cell's measures tell the rest."""
    measures = {f"rate_{i}": f"mean({rate})" for i, rate in enumerate(_rates_of(case))}
    outcome = basins.classify(
        subject, *start_and_events(case, cell), solver=solver, measures=measures | {"lap": "period"}
    )
    label, family = outcome.attractor, outcome.attractor.partition("_")[0]
    if label in VERDICTS:
        return label, f"{label} ({outcome.cause})"
    ends = [_end(case, KINDS.get(family, family), outcome.measures["lap"], map(outcome.measures.get, measures))]
    if case.model and family in KINDS:  # a Model's fixed points keep their names
        ends.append(end_of(case, basins.find_attractors(subject)[label]))
    return "right" if all(end.matches(cell.end) for end in ends) else "wrong", f"{label}, a {ends[0]}"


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
    if cell.end.point and cell.end.kind == "cycle":
        there = basins.classify(subject, start_at(case, cell.end.point), solver=solver).attractor
        if there != label:
            return "wrong", f"{label}, but {there} for the end of the independent run"
    named = end_of(case, basins.find_attractors(subject)[label])
    return "right" if named.matches(cell.end) else "wrong", f"{label}, a {named}"


def is_too_large(case, search):
    return search == "global" and len(case.wiring.taus) > MOST_POPULATIONS


def judge(case, method=None, search="global"):
    """A verdict on each cell, and the package's warnings. A cell on which the package raises an error has failed."""
    subject = subject_of(case)
    options = ({"method": method} if method else {}) | ({"search": search} if search == "local" else {})
    solver = basins.Solver(**options) if options else None
    verdicts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for i, cell in enumerate(case.cells):
            if cell.end == UNSETTLED:
                verdicts.append(Verdict("unsettled", i, "the independent runs give " + "; ".join(map(str, cell.ends))))
                continue
            try:
                name, said = (_judge_local if search == "local" else _judge)(case, cell, subject, solver)
            except Exception as error:
                name, said = "failed", repr(error)
            verdicts.append(Verdict(name, i, f"the package gives {said}; the independent runs end on a {cell.end}"))
    return verdicts, sorted({str(warning.message) for warning in caught})


def bad_cells(kind, seed, folder, method=None, search="global"):
    """The verdicts against the package in one case."""
    verdicts, _ = judge(cached_case(kind, seed, folder), method, search)
    return [verdict for verdict in verdicts if verdict.name not in ("right", "unsettled")]
