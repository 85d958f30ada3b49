"""Work out a circuit's delays, and check that their past fits into memory."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from basins.circuits.wiring import CLOCK, SIGNALS, Wiring, shown_place
from basins.messages.errors import InputError
from basins.names.rules import about

MOST_RECORDED = 2**18  # steps times signals in the past of one run, each of which takes at most 64 bytes
_STEPS_IN_TAU = 100  # that the past must have room for: those of a spiky rhythm at the finest tolerance
_SPARE_FRACTION = 0.1  # of the pieces, for steps that are finer than a fixed one
# Steps end at so many arrivals of an event. Their number grows as that of the taps to this power, so many get fewer.
_ECHOES, _FEW_TAPS = 3, 8
_LEAST_SIZE = 1e-12  # of a variable, against which its errors count while it is 0


def not_with_delay(what: str, advice: str = "") -> InputError:
    return InputError(f"{what} does not work with a delay. {advice or 'docs/delays.md lists what does'}")


class Delays:
    """The delayed `signals` are some of the wiring's `inputs`. Each tap has one of those as its source, and a length.

    The greatest of the `lengths` is the `reach`. They are arrays where they differ from cell to cell.
    """

    def __init__(self, wiring: Wiring, values: Mapping[str, Any], taus: Sequence[Any]) -> None:
        _, taps = wiring.tapped
        for delay, (formula, node) in zip(taps.single_delays(values), taps.delays.origins, strict=True):
            if not ((delay >= 0) & (delay < np.inf)).all():
                with about(*shown_place(wiring.place_of(formula))):
                    shown = np.ravel(delay)[np.argmin((delay >= 0) & (delay < np.inf))]
                    raise formula.fault(node, f"the delay is {shown:g}", "It must be finite, and 0 or more")
        self.sources, self.inputs = taps.sources, sorted(set(taps.sources))
        names = [*(f"{signal}_{name}" for name in wiring.populations for signal in SIGNALS), *wiring.variables]
        sizes = [*(size for tau in taus for size in (1 / (np.pi * tau), 1, 1)), *[_LEAST_SIZE] * len(wiring.variables)]
        self.signals, self.least_sizes = tuple(names[i] for i in self.inputs), [sizes[i] for i in self.inputs]
        if wiring.is_driven and CLOCK in self.signals:
            raise InputError(f"{CLOCK} cannot be delayed. Take it out of delayed(f, D), and write {CLOCK} - D there")
        self.lengths = taps.lengths(values)
        self.reach = reduce(np.maximum, self.lengths, 0.0)
        shortest_tau = reduce(np.minimum, taus)
        self._check_room(shortest_tau / _STEPS_IN_TAU, 1.0, "Shorten it, or delay fewer signals")

    def _check_room(self, step: Any, fraction: float, advice: str) -> None:
        reach, limit = np.broadcast_arrays(self.reach, fraction * MOST_RECORDED / max(len(self.inputs), 1) * step)
        if (is_over := reach > limit).any():
            reason = f"since the past of a run holds {MOST_RECORDED:,} steps of one signal"
            problem = f"the delay is {reach[is_over][0]:g}, and the limit is {limit[is_over][0]:.4g}"
            raise InputError(f"{problem}, {reason}. {advice}")

    def check_steps(self, step: Any) -> None:
        """Refuse a fixed step of which too many lie within the delay."""
        self._check_room(step, 1 - _SPARE_FRACTION, "Shorten it, or take a longer dt")

    def echoes(self, resets: int) -> int:
        """Return how many arrivals of an event the steps end at. With many taps that is only the first of a jump."""
        return _ECHOES if len(self.lengths) <= _FEW_TAPS else min(resets, 1)
