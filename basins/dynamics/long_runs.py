"""Telling the user of long work: that a run will take hours, and that a search goes on."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from basins.dynamics.solver import Solver, steps_of
from basins.events import Event, Stimulus, repeats_of
from basins.kernels.layout import STEPS_IN_TURN
from basins.messages.polling import polling
from basins.messages.progress import say, stopwatch

_STEP = 1e-6  # seconds, at the least. A lone cell takes as long as a full set of lanes
NEURON_STEP = 1e-9  # seconds, at the least
_LONG = 1800.0  # seconds. The estimates are lower bounds, and a slower processor makes hours of this


def sine_steps(events: Sequence[Event], until: float = math.inf) -> float:
    """The steps that the fastest turning stimulus asks for."""
    stimuli = [(event._current(), repeats_of(event)[0]) for event in events if isinstance(event, Stimulus)]
    turns = (abs(c.frequency) * min(c.stretch * (c.knots[-1] - c.knots[0]) * repeats, until) for c, repeats in stimuli)
    return STEPS_IN_TURN * max(turns, default=0.0)


def say_if_long(seconds: float, what: str) -> None:
    if seconds > _LONG:
        hours = seconds / 3600
        amount = f"{hours:.2g} hours" if hours < 100 else f"{hours / 24:,.0f} days"
        say(f"{what} will take {amount} or more. If that is not meant, check dt, the times, and any frequency.")


def say_if_many_steps(solver: Solver, clock: float, events: Sequence[Event], until: float) -> None:
    """Of a run of one cell to the time `until`, whose shortest τ is `clock`."""
    say_if_long(_STEP * max(until / steps_of(solver, clock)[1], sine_steps(events, until)), "This run")


@contextmanager
def showing_time(name: str) -> Iterator[None]:
    """For work whose length cannot be told beforehand."""
    with stopwatch(name) as watch, polling(watch.update):
        yield
