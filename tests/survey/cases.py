"""The independent side of the survey: from a seed to a circuit or model, its cells, and the end of each."""

import json
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from tests.survey.ends import APERIODIC_FROM, UNSETTLED, WINDOWS, End, follow, merge, settle, with_reset
from tests.survey.families import family_of, forced, log_uniform, model_wiring, near, random_circuit, rhythms
from tests.survey.hard_families import HARD_FAMILIES
from tests.survey.wiring import Wiring

KINDS = ("circuit", "model", *HARD_FAMILIES)
CELLS, HARD_CELLS = 16, 8
SLOW_TRANSIENT = 15  # time constants of a slow variable, before an end is judged: its drift would pass for a torus
ASYMMETRY = 1e-3  # of a start in the hard families. Like populations that began alike would stay so, stable or not
# Each cell is run at a tight tolerance, and at a loose one with ε moved either way by twice the package's stated error.
TRIALS = ((1e-10, 0.0), (1e-8, -1e-4), (1e-8, 1e-4))
ROUGH = 1e-8  # the tolerance while looking for circuits and starts
SCOUTS = 6  # runs from random points
DRAWS, HARD_DRAWS = 10, 4  # the most circuits that a seed tries, to find one that it wants
# gamma, i0, kappa and tau_s; a g at which the cycle exists; the pulse
CYCLES = (
    ((0.273, -2.64, 2.96, 0.708), 1.7, ("Dirac",)),
    ((0.25, -3.0, 4.0, 0.6), 1.55, ("AriaratnamStrogatz", 4)),
    ((0.182, -4.25, 5.28, 0.457), 0.8, ("RectifiedPoisson", -0.417)),
)


class Cell(NamedTuple):
    point: list  # before the reset
    reset: tuple  # the population's index, the name of the distribution, v0, its half-width, ε
    ends: list  # of each trial

    @property
    def end(self):
        return self.ends[0] if all(self.ends[0].matches(other) for other in self.ends) else UNSETTLED


class Case(NamedTuple):
    wiring: Wiring
    model: dict | None  # the numbers of a Model, if it is one
    attractors: list  # the distinct ends of all runs
    cells: list


def _distinct(pairs):
    """Of pairs (end, point), the first on each attractor."""
    kept = []
    for end, point in pairs:
        if end != UNSETTLED and not any(end.matches(other) for other, _ in kept):
            kept.append((end, point))
    return kept


def _settle(wiring, point, tolerance, windows=WINDOWS):
    if wiring.slowest and np.isfinite(point).all():
        point = follow(wiring.system(), point, SLOW_TRANSIENT * wiring.slowest, tolerance)
    return settle(wiring.system(), point, tolerance, windows)


def _scout(random, wiring):
    """The ends of runs from random rates, low and high, at which the variables have first come to rest."""
    system = wiring.system()
    held = system._replace(pace=0 * system.pace)
    found = []
    for _ in range(SCOUTS):
        widths = [log_uniform(random, 0.03, 5) for _ in system.tau]
        point = [*random.uniform(-1, 1, len(widths)), *widths, *(start for start, _ in wiring.variables.values())]
        point = follow(held, point, 100, ROUGH)
        found.append(_settle(wiring, point, ROUGH, [window for window in WINDOWS if window <= APERIODIC_FROM]))
    return _distinct(found)


def _is_wanted(seed, starts):
    """Even seeds look for several attractors, and every other odd one for a torus or chaos, where those are common."""
    if seed % 2 == 0:
        return len(starts) > 1
    if seed % 4 == 1 and family_of(seed) in (rhythms, forced):
        return any(end.kind in ("torus", "chaos") for end, _ in starts)
    return True


def _circuit(random, seed):
    starts = []
    draws = 0
    while not starts or (draws < DRAWS and not _is_wanted(seed, starts)):
        wiring = random_circuit(random, seed)
        starts = _scout(random, wiring)
        draws += 1
    return wiring, None, starts


def _follow_to_its_end(numbers, g, pulse, point):
    """Pairs (g, point) along an oscillation, as g rises in ever smaller steps until the oscillation is lost."""
    path = [(g, point)]
    step = 0.04
    while step > 1e-3 and len(path) < 100:
        g, point = path[-1]
        system = model_wiring(*numbers, g + step, pulse).system()
        end, point = settle(system, point, ROUGH, (150, 50))
        if end.kind == "fixed_point" or not np.isfinite(point).all():
            step /= 2
        else:
            path.append((g + step, point))
    return path


def _model(random, seed):
    """A model near one of `CYCLES`, with g a little below the end of its oscillation, or now and then just beyond."""
    centre, g, pulse = CYCLES[seed % len(CYCLES)]
    points = []
    while not points:
        numbers = [near(random, number, 0.06) for number in centre]
        points = [point for end, point in _scout(random, model_wiring(*numbers, g, pulse)) if end.kind == "cycle"]
    path = _follow_to_its_end(numbers, g, pulse, points[0])
    g = path[-1][0] + 0.002 - log_uniform(random, 0.001, 0.2)
    wiring = model_wiring(*numbers, g, pulse)
    _, nearest = min(path, key=lambda pair: abs(pair[0] - g))
    starts = _distinct([settle(wiring.system(), nearest, ROUGH), *_scout(random, wiring)])
    starts += 2 * [
        pair for pair in starts if pair[0].kind != "fixed_point"
    ]  # few resets from `low` reach an oscillation
    return wiring, dict(zip(("gamma", "i0", "kappa", "tau_s", "g"), [*numbers, g], strict=True)), starts


def _hard_circuit(random, kind, seed):
    """Even seeds try a few circuits, to find one with several attractors."""
    starts = []
    draws = 0
    while not starts or (draws < HARD_DRAWS and seed % 2 == 0 and len(starts) == 1):
        wiring = HARD_FAMILIES[kind](random, seed)
        starts = _scout(random, wiring)
        draws += 1
    return wiring, None, starts


def _cell(random, wiring, point, asymmetry):
    system = wiring.system()
    point = follow(system, point, random.uniform(1, 50))  # to a random phase
    if asymmetry:
        changes = asymmetry * random.normal(size=len(point))
        changes[len(point) - len(wiring.drive[:2]) :] = 0  # a drive stays on its circle
        point = point * (1 + changes)
    shape = str(random.choice(["Uniform", "Cauchy", "Delta"], p=[0.5, 0.35, 0.15]))
    is_narrow = random.random() < 0.3
    half_width = log_uniform(random, 0.005, 0.1) if is_narrow else random.uniform(0.1, 2)
    reset = (int(random.integers(len(system.tau))), shape, random.uniform(-4, 6), half_width * (shape != "Delta"))
    is_weak = random.random() < 0.35  # a basin may be so thin that only a weak reset stays in it
    epsilon = log_uniform(random, 0.002, 0.2) if is_weak else random.uniform(0.01, 0.99)
    ends = []
    for tolerance, shift in TRIALS:
        merged = merge(*with_reset(system, point, *reset, epsilon + shift), tolerance)
        end, last = _settle(wiring, merged, tolerance)
        ends.append(end._replace(point=tuple(last.tolist())) if asymmetry and end != UNSETTLED else end)
    return Cell(point.tolist(), (*reset, epsilon), ends)


def make_case(kind, seed):
    """The case of one of the `KINDS` with this seed. Its cells start on each attractor that was found, in turn."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    if kind in HARD_FAMILIES:
        (wiring, model, starts), count, asymmetry = _hard_circuit(random, kind, seed), HARD_CELLS, ASYMMETRY
    else:
        (wiring, model, starts), count, asymmetry = (_model if kind == "model" else _circuit)(random, seed), CELLS, 0
    cells = [_cell(random, wiring, starts[i % len(starts)][1], asymmetry) for i in range(count)]
    attractors = [end for end, _ in _distinct([*starts, *((cell.end, None) for cell in cells)])]
    return Case(wiring, model, attractors, cells)


def cached_case(kind, seed, folder):
    path = folder / f"{kind}_{seed}.json"
    if not path.exists():
        case = make_case(kind, seed)
        folder.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(case._replace(wiring=asdict(case.wiring))))
        draft.replace(path)
    wiring, model, attractors, cells = json.loads(path.read_text())
    cells = [Cell(point, tuple(reset), [End(*end) for end in ends]) for point, reset, ends in cells]
    return Case(Wiring(**wiring), model, [End(*end) for end in attractors], cells)
