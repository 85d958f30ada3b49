"""The clicked cell on the page: its rates over time, its stimulus, and its path among the attractors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from bokeh.models import Range1d

from sweeps.explorer import markup
from sweeps.explorer.rulers import rule_logarithms
from sweeps.explorer.stories import Story
from sweeps.plotting.palette import population_colours, value_label
from sweeps.plotting.portraits import WIDE_RATES, in_plane

_TOOLS: dict[str, Any] = {"tools": "box_zoom,reset", "toolbar_location": "right", "min_border_left": 64}
_MARKERS = {"saddle": "diamond", "unstable focus": "circle", "unstable node": "square"}
_SIGNS = {"saddle": "◇", "unstable focus": "○", "unstable node": "□"}


def caption_of(story: Story) -> str:
    place = ", ".join(f"{axis} = {value_label(value)}" for axis, value in story.place.items())
    settled = f", settled at time {story.decision_time:.4g}" if np.isfinite(story.decision_time) else ""
    return f"{place}: {story.attractor}{settled}"


def _over_time(story: Story) -> list[Any]:
    colours = population_colours(story.populations)
    shared = {"x_range": Range1d(0, story.times[-1]), **_TOOLS}
    rates = markup.panel("rates", "time", "rate R", frame_height=150, **shared)
    for colour, values in zip(colours.values(), story.path.R.T, strict=True):
        rates.line(story.times, values, color=colour, line_width=1.3)
    rates.vspan(x=story.resets, line_color=markup.FAINT, line_dash="dashed")
    keys = markup.legend(colours if len(colours) > 1 else {}) + markup.faint("┆ reset" if len(story.resets) else "")
    parts = [rates, markup.text_box("populations", keys, margin=(0, 5, 0, 64))]
    if not story.currents:
        return parts
    stimulus = markup.panel("stimulus", "", "stimulus", frame_height=56, **shared)
    stimulus.xaxis.visible = False
    stimulus.toolbar.autohide = True
    stimulus.yaxis.ticker.desired_num_ticks = 2
    for name, (times, values) in story.currents.items():
        stimulus.varea(times, 0, values, color=colours[name], alpha=0.15)
        stimulus.line(times, values, color=colours[name], line_width=1.3)
    return [stimulus, *parts]


def _empty_plane(story: Story) -> Any:
    options: dict[str, Any] = {"frame_height": 270, **_TOOLS}
    if len(story.populations) == 1:
        return markup.panel("plane", "voltage V", "rate R", **options)
    rates = np.vstack([np.empty((0, 2)), *(shape.R[:, :2] for shape in story.portrait.attractors.values())])
    labels = [f"R of {name}" for name in story.populations[:2]]
    is_wide = len(rates) and 0 < WIDE_RATES * rates.min() < np.nanmax(np.vstack([rates, story.path.R[:, :2]]))
    if not is_wide:
        return markup.panel("plane", *labels, **options)
    plane = markup.panel("plane", *labels, x_axis_type="log", y_axis_type="log", **options)
    for axis in plane.axis:
        rule_logarithms(axis, is_position=False)
    return plane


def _plane(story: Story, colours: Mapping[str, str]) -> list[Any]:
    plane = _empty_plane(story)
    attractors, unstable = story.portrait
    for name, shape in attractors.items():
        if shape.kind != "fixed_point":
            plane.line(*in_plane(shape), color=colours[name], line_width=4 if shape.kind == "cycle" else 0.7)
    across, upwards = in_plane(story.path)
    plane.line(across, upwards, color="black", line_width=1)
    for name, shape in attractors.items():
        if shape.kind == "fixed_point":
            plane.scatter(*in_plane(shape), size=14, fill_color=colours[name], line_color="black")
    for shape in unstable:
        plane.scatter(*in_plane(shape), marker=_MARKERS[shape.kind], size=9, fill_color="white", line_color="black")
    first = np.flatnonzero(np.isfinite(across + upwards))[:1]
    plane.scatter(across[first], upwards[first], marker="x", size=9, color="black", line_width=2)
    signs = ["✕ start", *(f"{_SIGNS[kind]} {kind}" for kind in dict.fromkeys(shape.kind for shape in unstable))]
    keys = markup.legend({name: colours[name] for name in attractors}) + markup.faint("\N{EM SPACE}".join(signs))
    return [plane, markup.text_box("attractors", keys, margin=(0, 5, 5, 64))]


def panels_of(story: Story, colours: Mapping[str, str]) -> list[Any]:
    """From the top down. `colours` are those of the attractors."""
    return [*_over_time(story), *_plane(story, colours)]
