"""The panel that draws the map, with its legend and the tooltip under the pointer."""

from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from bokeh import events, models
from bokeh.layouts import column

from sweeps.explorer import markup
from sweeps.explorer.parameter_control import Limits
from sweeps.explorer.pictures import Picture
from sweeps.explorer.source import LABELS, Source
from sweeps.explorer.ticks import name_format, number_format, pointer_format, set_ticks
from sweeps.explorer.views import View, averages_trials
from sweeps.plotting.palette import COLOURS, legend_colours
from sweeps.plotting.value_layers import Scale
from sweeps.store.schema import is_angle

_HEIGHT, _STRIP_HEIGHT = 560, 140  # of the frame, in pixels
_CODES = range(-128, 128)


def _scale(source: Source, view: View) -> Scale:
    label = view.variable + (", mean over trials" if averages_trials(source, view) else "")
    if is_angle(source.variables[view.variable]):
        return Scale.of_angle(label)
    return Scale.of_probability(label) if view.variable in ("switched", "computed") else Scale(label)


class MapPanel:
    """A panel draws one choice of axes and variable, and reports zooms and clicks as positions."""

    def __init__(
        self, source: Source, view: View, on_zoom: Callable[[dict[str, Limits]], None], on_click: Callable[..., None]
    ) -> None:
        self._controls = [source.controls[name] for name in view.axes]
        self._scale = None if view.variable == LABELS else _scale(source, view)
        self._variable = view.variable
        self._has_labels = not averages_trials(source, view)
        self._figure = self._empty_figure(view)
        self._pixels = models.ColumnDataSource({key: [] for key in ("image", "label", "x", "y", "dw", "dh")})
        self._names = models.ColumnDataSource({"code": [], "name": []})
        self._mapper = models.LinearColorMapper(palette=["white"], nan_color=COLOURS["no_start"])
        self._add_image()
        self._mark = models.ColumnDataSource({"x": [], "y": []})
        self._figure.scatter("x", "y", source=self._mark, size=11, fill_color="white", line_color="black", line_width=2)
        self._legend = markup.text_box("legend", margin=(0, 5, 5, 60), min_height=20)
        self.layout = column(self._figure, self._legend, sizing_mode="stretch_width")
        self._figure.on_event(events.RangesUpdate, lambda event: on_zoom(self._limits(event)))
        self._figure.on_event(events.Tap, lambda event: on_click(event.x, event.y))

    def _empty_figure(self, view: View) -> Any:
        options: dict[str, Any] = {"y_range": (0, 1)}
        for side, control in zip("xy", self._controls, strict=False):
            start, end = control.full_limits
            options[f"{side}_range"] = models.Range1d(*view.limits[control.name], reset_start=start, reset_end=end)
        is_strip = len(self._controls) == 1
        dimensions: Any = "width" if is_strip else "both"
        box = models.BoxZoomTool(dimensions=dimensions)
        wheel = models.WheelZoomTool(dimensions=dimensions)
        tools = [box, models.PanTool(dimensions=dimensions), wheel, models.ResetTool()]
        options |= {"tools": tools, "active_drag": box, "active_scroll": wheel, "toolbar_location": "above"}
        across, upwards = [*view.axes, ""][:2]
        figure = markup.panel("map", across, upwards, frame_height=_STRIP_HEIGHT if is_strip else _HEIGHT, **options)
        figure.yaxis.visible = not is_strip
        for axis, control in zip((figure.xaxis, figure.yaxis), self._controls, strict=False):
            set_ticks(axis, control)
        return figure

    def _add_image(self) -> None:
        image = self._figure.image("image", "x", "y", "dw", "dh", source=self._pixels, color_mapper=self._mapper)
        pointed = list(zip(("$x", "$y"), self._controls, strict=False))
        rows = [(control.name, field + "{custom}") for field, control in pointed]
        formats: dict[str, Any] = {field: pointer_format(control) for field, control in pointed}
        formats["@label"] = name_format(self._names)
        formats["@image"] = number_format(5)
        if self._has_labels:
            rows.append((LABELS, "@label{custom}"))
        if self._scale:
            rows.append((self._variable, "@image{custom}"))
            colours = matplotlib.colormaps[self._scale.colours](np.linspace(0, 1, 256))
            self._mapper.palette = [matplotlib.colors.to_hex(colour) for colour in colours]
            title = models.PlainText(self._scale.label)
            bar = models.ColorBar(color_mapper=self._mapper, title=title, title_text_font_style="normal", width=14)
            self._figure.add_layout(bar, "right")
        self._figure.add_tools(models.HoverTool(renderers=[image], tooltips=rows, formatters=formats, visible=False))

    def _limits(self, event: Any) -> dict[str, Limits]:
        pairs = zip(self._controls, [(event.x0, event.x1), (event.y0, event.y1)], strict=False)
        return {control.name: (min(ends), max(ends)) for control, ends in pairs}

    def mark(self, point: tuple[float, ...] | None) -> None:
        self._mark.data = {"x": [point[0]], "y": [point[1]]} if point else {"x": [], "y": []}

    def _colour_labels(self, picture: Picture) -> None:
        outcomes = picture.outcomes
        colours = legend_colours(outcomes, outcomes.count(picture.labels))
        by_code = {outcomes.codes[name]: colour for name, colour in colours.items()}
        palette = [by_code.get(code, "white") for code in _CODES]
        self._mapper.update(palette=palette, low=_CODES[0] - 0.5, high=_CODES[-1] + 0.5)
        self._legend.text = markup.legend(colours)

    def _colour_values(self, values: np.ndarray, scale: Scale) -> None:
        finite = values[np.isfinite(values)]
        low, high = scale.limits or ((float(finite.min()), float(finite.max())) if len(finite) else (0, 1))
        self._mapper.update(low=low, high=high if high > low else low + (abs(low) or 1))
        self._legend.text = markup.legend({"no value": COLOURS["no_start"]} if np.isnan(values).any() else {})

    def show(self, picture: Picture) -> None:
        if picture.values is None or self._scale is None:
            self._colour_labels(picture)
        else:
            self._colour_values(picture.values, self._scale)
        codes = picture.outcomes.codes
        self._names.data = {"code": list(codes.values()), "name": list(codes)}
        image = picture.labels if picture.values is None else picture.values
        data: dict[str, Any] = {"image": [image], "label": [picture.labels], "y": [0], "dh": [1]}
        for (corner, size), side in zip([("x", "dw"), ("y", "dh")], picture.sides, strict=False):
            low, high = map(float, side.extent)
            data |= {corner: [low], size: [high - low]}
        self._pixels.data = data
