"""This section of the benchmark times the explorer."""

import json
import time
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

import sweeps
from basins.messages.polling import carry_on
from benchmarks.timing import command, in_new_process, spread
from scripts.browser import CHROMIUM, Visit, chromium
from sweeps.spec.loading import preset_tables

# Of the phase and of epsilon, each within the one before: the island, its lower end, and a piece of its rim.
ZOOMS = [((1.3, 2.9), (0.3, 0.85)), ((1.4, 2.0), (0.33, 0.45)), ((1.6, 1.8), (0.34, 0.37))]

# All that the server does for its first visitor but to send the page.
_OPENING = """
from basins.messages.polling import carry_on
from sweeps.explorer import launch, source, stored_pictures, views
opened = source.open_source({store!r})
with launch.Explorer(opened, port=0):
    picture = next(stored_pictures.pictures_of(opened, views.first_view(opened), carry_on))
assert picture.is_stored and set(picture.outcomes.count(picture.labels)) == {{"low", "cycle"}}
"""


def fig3b(side, **solver):
    tables = preset_tables("fig3b")
    tables["start"]["phase"]["num"] = tables["reset"]["epsilon"]["num"] = side
    tables["solver"] |= solver
    return tables


def computed_zooms(store, rounds):
    """Yield the seconds until the first and the last picture of each zoom, and the processor's until the last."""
    from sweeps.explorer.source import open_source
    from sweeps.explorer.stored_pictures import pictures_of
    from sweeps.explorer.views import first_view

    source = open_source(store)
    unzoomed = first_view(source)
    for zoom in ZOOMS * rounds:
        view = replace(unzoomed, limits=dict(zip(unzoomed.axes, zoom, strict=True)))
        began, worked = time.perf_counter(), time.process_time()
        arrivals = [(time.perf_counter() - began, picture) for picture in pictures_of(source, view, carry_on)]
        sharp = arrivals[-1][1]
        assert sharp.labels.shape == (512, 512) and set(sharp.outcomes.count(sharp.labels)) == {"low", "cycle"}
        yield arrivals[0][0], arrivals[-1][0], time.process_time() - worked


def zooms_in_browser(store, rounds):
    """Yield the seconds from the release of the mouse until the page has the first and the last picture."""
    with chromium() as browser, sweeps.explore(store) as running:
        for _ in range(rounds):
            visit = Visit(browser, running.url)
            visit.text("status", "stored")
            for zoom in ZOOMS:
                visit.page.evaluate(_STOPWATCH)
                visit.zoom(*zip(*zoom, strict=True))
                yield visit.page.wait_for_function("window.laps.length > 1 && window.laps").json_value()[:2]
            visit.page.close()


_STOPWATCH = """() => {
    const laps = window.laps = [], status = Bokeh.documents[0].get_model_by_name("status")
    let began
    addEventListener("pointerup", () => began = performance.now(), {capture: true, once: true})
    status.properties.text.change.connect(() => {
        if (status.text.includes("computed") && (!laps.length || status.text.includes("done")))
            laps.push((performance.now() - began) / 1000)
    })
}"""


def explorer(setting):
    """Zooms into Fig. 3b, and opening a large store, on all cores"""
    if not find_spec("bokeh"):
        yield "skipped", "install the extra explore"
        return
    store = setting.new_store()
    sweeps.run(fig3b(setting.side(500)), store, progress=False)
    first, sharp, worked = np.transpose(list(computed_zooms(store, setting.rounds)))
    yield "seconds to compute the first picture", spread(first)
    yield "and the sharp one, of 512 x 512", spread(sharp)
    yield "the processor's seconds for both", spread(worked)
    if CHROMIUM and find_spec("playwright") and not setting.tiny:
        first, sharp = np.transpose(list(zooms_in_browser(store, setting.rounds)))
        yield "seconds until Chromium has the first picture", spread(first)
        yield "and the sharp one", spread(sharp)
    side, store, spec = setting.side(10_000, 100), setting.new_store(), setting.folder / "spec.json"
    spec.write_text(json.dumps(fig3b(side, method="adaptive")))
    command("sweep", spec, "-o", store)
    figures = in_new_process(_OPENING.format(store=str(store)))
    yield f"a new process has the picture of {side:,} x {side:,}", "{:.1f} s, {:.0f} MB".format(*figures)
