"""This module places a legend where it leaves a small picture its width."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend import Legend

from sweeps.plotting.map_layers import draw_legend

_NARROW = 4.5  # inches of a figure. A journal's column has 3.4, of which a legend at the side would take a third
_MOST_COLUMNS = 4
_BELOW: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, 0),
    "borderaxespad": 4.2,  # in the legend's font size, which clears the ticks and the label
    "borderpad": 0,
    "fontsize": "small",
    "frameon": False,
    "columnspacing": 1,
    "handletextpad": 0.5,
    "labelspacing": 0.3,
}


def is_narrow(ax: Axes) -> bool:
    return ax.figure.bbox.width < _NARROW * ax.figure.dpi


def place_legend(ax: Axes, keys: list[Any], texts: list[str]) -> Legend:
    """Draw the legend beside the Axes, or in a narrow figure below them, in as many columns as fit."""
    if not is_narrow(ax):
        return draw_legend(ax, keys, texts)
    for columns in range(_MOST_COLUMNS, 0, -1):
        legend = ax.legend(keys, texts, ncols=columns, **_BELOW)
        if legend.get_window_extent().width <= ax.bbox.width:
            break
    return legend
