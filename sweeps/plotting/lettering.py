"""The labels, scales and ticks of a map's axes. Our own keys get their symbols, and users' names stay as they are."""

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from sweeps.plotting.palette import plain, value_label
from sweeps.spec.experiment import is_circuit
from sweeps.store.schema import is_text
from sweeps.store.selection import is_geometric

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_DECADES = 100  # a logarithmic axis that spans less may hold just one power of ten
_OF_EVENTS = {
    "epsilon": r"share reset $\varepsilon$",
    "v0": "centre of the reset $v_0$",
    "half_width": "half-width of the reset",
}
_OF_MODELS = {
    "start_v0": "centre of the start $v_0$",
    "start_half_width": "half-width of the start",
    "gamma": r"$\Gamma$",
    "i0": "$I_0$",
    "kappa": r"$\kappa$",
    "g": "$g$",
    "tau_s": r"$\tau_s$",
}
_MOST_OWN_TICKS = 3  # an axis of so few values has ticks at them alone
_MOST_PLAIN_DECADES = 4  # of a logarithmic axis whose ticks are written as 0.1, 1, 10


def axis_label(axis: str, tables: Mapping[str, Any]) -> str:
    """`tables` are those of the spec, whose parameters may be named like any of our keys."""
    if axis in tables.get("parameters", ()):
        return plain(axis)
    symbols = _OF_EVENTS if is_circuit(tables) else _OF_EVENTS | _OF_MODELS
    return symbols.get(axis, plain(axis))


def in_pi(angle: float) -> str:
    """Of a multiple of π/2."""
    share = Fraction(round(2 * angle / np.pi), 2)
    factor = {1: "", -1: "-"}.get(share.numerator, share.numerator)
    return rf"${factor}\pi{'/2' * (share.denominator == 2)}$" if share else "0"


def _tick_logarithms(ax: "Axes", side: str, values: np.ndarray) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    ax.set(**{f"{side}scale": "log"})
    if (decades := np.log10(values[-1] / values[0])) <= _MOST_PLAIN_DECADES:
        axis = getattr(ax, f"{side}axis")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def letter_axis(ax: "Axes", side: str, name: str, values: np.ndarray, tables: Mapping[str, Any]) -> None:
    """The `side` is "x" or "y". Numbers must rise, and names are drawn at their positions."""
    from matplotlib.ticker import MultipleLocator

    axis = getattr(ax, f"{side}axis")
    axis.set_label_text(axis_label(name, tables))
    if is_text(values):
        axis.set_ticks(range(len(values)), [plain(text) for text in values])
        return
    if is_geometric(values):
        _tick_logarithms(ax, side, values)
    elif name == "phase" and np.pi <= np.ptp(values) <= 4 * np.pi:
        axis.set_major_locator(MultipleLocator(np.pi / 2))
        axis.set_major_formatter(lambda angle, _: in_pi(angle))
    elif values.dtype.kind in "iu":
        axis.get_major_locator().set_params(integer=True)
    if len(values) <= _MOST_OWN_TICKS:
        axis.set_ticks(values, [value_label(value).replace("-", "\N{MINUS SIGN}") for value in values])
        axis.set_ticks([], minor=True)


def space_logarithmic_labels(ax: "Axes") -> None:
    """Over few decades matplotlib labels so many minor ticks that they overlap, and writes them as powers of ten."""
    from matplotlib.ticker import LogLocator, NullFormatter

    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() != "log":
            continue
        if high < _FEW_DECADES * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
