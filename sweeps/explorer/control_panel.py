"""The panel of widgets: menus for the axes and the variable, and a slider for every other parameter."""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
from bokeh import models
from bokeh.layouts import column, row

from basins.checks import InputError, one_of, real, whole
from basins.documents.typed_values import number
from sweeps.explorer import markup
from sweeps.explorer.parameter_control import ParameterControl
from sweeps.explorer.source import Source
from sweeps.explorer.views import View, averages_trials, with_axes
from sweeps.plotting.palette import value_label
from sweeps.spec.reader import TRIAL

_NO_AXIS = "(none)"
_WIDTH = 270  # pixels
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}


class _Slider:
    """A slider steps through a parameter's stops. If the map can be computed, its box takes any other number."""

    def __init__(
        self, control: ParameterControl, on_value: Callable[[Any], None], on_problem: Callable[[Exception], None]
    ) -> None:
        self._control = control
        self._on_value = on_value
        self._on_problem = on_problem
        self._is_following = False  # one widget is being set to match the other
        last = max(len(control.stops) - 1, 1)
        self._slider = models.Slider(start=0, end=last, value=0, show_value=False, tooltips=False, **_WIDE)
        self._slider.update(disabled=len(control.stops) == 1, margin=(0, 12, 4, 12))
        self._box = models.TextInput(width=104, margin=(0, 5), disabled=not control.keys)
        name = markup.text_box("name", escape(control.name), margin=(5, 5, 0, 5))
        self.layout = column(row(name, self._box, **_WIDE), self._slider, css_classes=["control"], **_WIDE)
        self.set(control.value)
        self._slider.on_change("value", self._slid)
        self._box.on_change("value", self._typed)

    def set(self, value: Any) -> None:
        stops = self._control.stops
        distances = stops != value if self._control.has_names else np.abs(stops - value)
        self._is_following = True
        self._slider.value = int(distances.argmin())
        self._box.value = value_label(value, digits=7)
        self._is_following = False

    def _slid(self, _attribute: str, _old: float, stop: float) -> None:
        if not self._is_following:
            self._choose(self._control.stops.item(round(stop)))

    def _typed(self, _attribute: str, _old: str, text: str) -> None:
        if not self._is_following:
            try:
                self._choose(self._read(text))
            except InputError as error:
                self._on_problem(error)

    def _read(self, text: str) -> Any:
        control = self._control
        if control.has_names:
            return one_of(control.name, text.strip(), control.stops.tolist())
        value = real(control.name, number(control.name, text))
        return whole(control.name, value, at_least=0) if control.is_whole else value

    def _choose(self, value: Any) -> None:
        self.set(value)
        self._on_value(value)


class ControlPanel:
    """The panel holds the present `view`, and reports each change of it."""

    def __init__(
        self, source: Source, view: View, on_view: Callable[[], None], on_problem: Callable[[Exception], None]
    ) -> None:
        self.view = view
        self._source = source
        self._on_view = on_view
        self._is_following = False  # the widgets are being set to match the view
        axes: list[Any] = [name for name, control in source.controls.items() if control.axis]
        self._across = models.Select(title="across", options=axes, **_WIDE)
        self._upwards = models.Select(title="upwards", options=[*axes, _NO_AXIS], **_WIDE)
        variable = models.Select(title="colour", options=list(source.variables), value=view.variable, **_WIDE)
        recompute = models.Checkbox(label="compute even what is stored", visible=bool(source.stored and source.tables))
        self._sliders = {
            name: _Slider(control, lambda value, name=name: self._set({name: value}), on_problem)  # type: ignore[misc]
            for name, control in source.controls.items()
        }
        self._headings = {False: markup.heading("other axes"), True: markup.heading("fixed numbers")}
        parts: list[Any] = [markup.heading("view"), row(self._across, self._upwards, **_WIDE), variable, recompute]
        for is_fixed, heading in self._headings.items():
            parts += [heading, *(self._sliders[name].layout for name in self._names(is_fixed))]
        back = models.Button(label="Reset the sliders", **_WIDE)
        scrolling = {"max-height": "calc(100vh - 70px)", "overflow": "hidden auto"}
        self.layout = column(*parts, back, width=_WIDTH, styles=scrolling, stylesheets=[markup.AS_BAND])
        self._follow()
        self._across.on_change("value", lambda _attribute, _old, name: self._choose_axis(0, name))
        self._upwards.on_change("value", lambda _attribute, _old, name: self._choose_axis(1, name))
        variable.on_change("value", lambda _attribute, _old, name: self.change(variable=name))
        recompute.on_change("active", lambda _attribute, _old, wanted: self.change(recomputes=wanted))
        back.on_click(self._reset)

    def _names(self, is_fixed: bool) -> list[str]:
        return [name for name, control in self._source.controls.items() if control.is_fixed == is_fixed]

    def change(self, **changes: Any) -> None:
        self.view = replace(self.view, **changes)
        self._follow()
        self._on_view()

    def _set(self, values: dict[str, Any]) -> None:
        self.change(values=self.view.values | values)

    def _reset(self) -> None:
        values = {name: control.value for name, control in self._source.controls.items()}
        for name, value in values.items():
            self._sliders[name].set(value)
        self._set(values)

    def _choose_axis(self, side: int, name: str) -> None:
        """Put a parameter across (side 0) or upwards (1). If it is the other axis already, the two swap."""
        if self._is_following:
            return
        axes = [*self.view.axes, _NO_AXIS][:2]
        if axes[1 - side] == name:
            axes[1 - side] = axes[side]
        axes[side] = name
        self.change(limits=with_axes(self._source, self.view, [axis for axis in axes if axis != _NO_AXIS]).limits)

    def _follow(self) -> None:
        self._is_following = True
        self._across.value, self._upwards.value = [*self.view.axes, _NO_AXIS][:2]
        self._is_following = False
        idle = [*self.view.axes, *([TRIAL] if averages_trials(self._source, self.view) else [])]
        for name, slider in self._sliders.items():
            slider.layout.visible = name not in idle
        for is_fixed, heading in self._headings.items():
            heading.visible = any(name not in idle for name in self._names(is_fixed))
