"""The page of one browser tab: it lays out the panels, and passes their requests to the worker threads."""

import base64
import contextlib
from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import numpy as np
from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import Button, Spacer

from basins.checks import InputError
from basins.names.outcomes import PENDING
from sweeps.explorer import markup
from sweeps.explorer.cell_panel import caption_of, panels_of
from sweeps.explorer.cell_trajectory import CellTrajectory, trajectory_of
from sweeps.explorer.computed_pictures import warm_up
from sweeps.explorer.control_panel import ControlPanel
from sweeps.explorer.map_panel import MapPanel
from sweeps.explorer.parameter_control import Limits
from sweeps.explorer.pictures import Picture
from sweeps.explorer.source import Source
from sweeps.explorer.stored_pictures import pictures_of
from sweeps.explorer.view_spec import spec_text
from sweeps.explorer.views import View, first_view
from sweeps.explorer.worker import Job, Worker
from sweeps.plotting.palette import colours_of, legend_colours

_TEMPLATE = '{% block preamble %}<link rel="icon" href="data:,">{% endblock %}'
_HINT = "Drag a box or turn the wheel to zoom. Click a cell to see what happens in it."


def _status(picture: Picture) -> str:
    cells = " × ".join(f"{side.cells:,}" for side in picture.sides) + " cells"
    if not picture.is_stored:
        return markup.badge("computed", f"{cells}, " + ("done" if picture.is_final else "sharpening…"))
    if picture.is_final:
        return markup.badge("stored", cells)
    fraction = np.mean(picture.labels == PENDING)
    pending = f"{np.ceil(100 * fraction):.0f}% pending" if fraction else "some trials pending"
    return markup.badge("stored", f"{cells}, {pending}. They fill in while the sweep runs.")


def _is_alike(view: View, other: View) -> bool:
    """Return whether one `MapPanel` can show both views."""
    return view.axes == other.axes and view.variable == other.variable


class _Page:
    def __init__(self, source: Source, view: View, document: Document) -> None:
        self._source = source
        self._document = document
        self._map_worker = Worker()
        self._cell_worker = Worker()
        self._picture: Picture | None = None
        self._click: tuple[float, ...] | None = None  # where the map is marked
        self._followed = view  # of the picture in which the marked cell was last followed
        self._asked = view
        self._status = markup.text_box("status", margin=(8, 5, 0, 60), min_height=20)
        self._caption = markup.text_box("caption", margin=(8, 5, 8, 64))
        self._spec = markup.text_box("spec", margin=(8, 5, 0, 64), visible=False)
        self._control_panel = ControlPanel(source, view, self._ask_for_map, self._show_problem)
        self._plots = column(sizing_mode="stretch_width")
        self._frame = column(sizing_mode="stretch_width")
        self._new_map(view)
        document.add_root(self._layout())
        self._ask_for_map()

    def _layout(self) -> Any:
        source = self._source
        button = Button(label="Spec of this view", button_type="primary", align="center")
        button.on_click(self._show_spec)
        obstacle = source.obstacle and f"Only what is stored can be shown: {source.obstacle}."
        note = markup.text_box("obstacle", markup.faint(obstacle), margin=(0, 5, 0, 60), visible=bool(obstacle))
        title = markup.text_box("title", f"<h1>{escape(source.title)}<span>qif-basins explorer</span></h1>")
        head = row(title, button, sizing_mode="stretch_width")
        head.styles = {"border-bottom": f"1px solid {markup.RULE}", "padding": "4px 12px"}
        middle = column(self._status, note, self._frame, styles={"flex": "6 1 440px", "min-width": "0"})
        right = column(self._spec, self._caption, self._plots, styles={"flex": "5 1 380px", "min-width": "0"})
        body = row(self._control_panel.layout, middle, right, sizing_mode="stretch_width", margin=0)
        body.styles = {"flex-wrap": "wrap", "gap": "8px", "padding": "4px 12px", "box-sizing": "border-box"}
        return column(head, body, sizing_mode="stretch_width", styles={"background": "white"})

    def close(self) -> None:
        self._map_worker.close()
        self._cell_worker.close()

    def _submit(self, worker: Worker, job: Job, show: Callable[[Any], None]) -> None:
        """Run a job, and show its results on the server's thread, which alone may touch the document."""

        def deliver(result: Any) -> None:
            with contextlib.suppress(AttributeError, RuntimeError):  # the page or the server has just been closed
                self._document.add_next_tick_callback(partial(show, result))

        worker.submit(job, deliver)

    def _new_map(self, view: View) -> None:
        self._map = MapPanel(self._source, view, self._zoom, self._on_click)
        self._frame.children = [self._map.layout]
        self._picture = None
        if self._click and view.axes == self._asked.axes:
            self._map.mark(self._click)
        else:
            self._forget_cell()

    def _zoom(self, limits: dict[str, Limits]) -> None:
        if list(limits) == self._asked.axes:  # or else the zoom crossed a change of the axes on its way
            self._control_panel.change(limits=limits)

    def _forget_cell(self) -> None:
        self._click = None
        self._map.mark(None)
        self._plots.children = [Spacer()]
        self._caption.text = markup.faint(_HINT)

    def _ask_for_map(self) -> None:
        view = self._control_panel.view
        if not _is_alike(view, self._asked):
            self._new_map(view)
        self._asked = view
        self._spec.update(text="", visible=False)
        self._status.text = markup.badge("busy", "The picture is not yet that of this view.")
        self._submit(self._map_worker, partial(pictures_of, self._source, view), partial(self._show_map, view))

    def _show_problem(self, error: Exception) -> None:
        self._status.text = markup.problem(error)

    def _show_map(self, view: View, result: Picture | Exception) -> None:
        """Show a picture. One of an outdated view is shown too, but the status stays busy."""
        if isinstance(result, Picture) and _is_alike(view, self._asked):
            self._picture = result
            self._map.show(result)
            self._follow_mark(result)
        if view is self._asked:
            self._status.text = _status(result) if isinstance(result, Picture) else markup.problem(result)

    def _follow_mark(self, picture: Picture) -> None:
        """Replay the cell that a new picture has under the mark. One outside a zoom stays until a slider moves."""
        if not self._click or (picture.is_stored and picture.view == self._followed):
            return
        if picture.cell_at(*self._click) is not None or picture.view.values != self._followed.values:
            self._ask_for_cell(*self._click)

    def _on_click(self, *positions: float) -> None:
        self._spec.visible = False
        self._ask_for_cell(*positions)

    def _ask_for_cell(self, *positions: float) -> None:
        self._click = positions
        if self._picture is None or (cell := self._picture.cell_at(*positions)) is None:
            self._forget_cell()
            return
        self._followed = self._picture.view
        self._map.mark(positions)
        self._caption.text = markup.badge("busy", "Following the cell…")
        self._submit(self._cell_worker, lambda _poll: [trajectory_of(cell)], partial(self._show_cell, positions))

    def _show_cell(self, click: tuple[float, ...], result: CellTrajectory | Exception) -> None:
        if click is not self._click:
            return
        if isinstance(result, Exception):
            self._caption.text = markup.problem(result)
            self._plots.children = [Spacer()]
        elif self._picture:
            outcomes = self._picture.outcomes
            names = result.portrait.attractors
            on_map = legend_colours(outcomes, [*outcomes.count(self._picture.labels), *names])
            self._caption.text = escape(caption_of(result))
            self._plots.children = panels_of(result, colours_of(names, given=on_map))

    def _show_spec(self) -> None:
        self._spec.visible = True
        try:
            text = spec_text(self._source, self._asked)
        except InputError as error:
            self._spec.text = markup.problem(error)
            return
        address = "data:application/toml;base64," + base64.b64encode(text.encode()).decode()
        link = f'<a download="view.toml" href="{address}">Save it as view.toml</a>'
        command = "<code>basins sweep view.toml -o view.zarr</code>"
        self._spec.text = f"{link}, and run {command}<pre>{escape(text)}</pre>"


class Pages:
    """The pages that are open on one source."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._view = first_view(source)
        self._open: list[_Page | Worker] = []

    def warm_up(self) -> None:
        """Load the kernel in the background. An error is reported only once the user's own request meets it."""
        worker = Worker()
        self._open.append(worker)
        worker.submit(lambda poll: [warm_up(self._source, self._view, poll)], lambda _result: worker.close())

    def fill(self, document: Document) -> None:
        document.title = f"{self._source.title} · qif-basins"
        document.template = _TEMPLATE
        page = _Page(self._source, self._view, document)
        self._open.append(page)
        document.on_session_destroyed(lambda _context: self._drop(page))

    def _drop(self, page: _Page) -> None:
        page.close()
        self._open.remove(page)

    def close(self) -> None:
        for each in list(self._open):
            each.close()
