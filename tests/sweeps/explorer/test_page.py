"""The page in a real browser."""

import json
import math
import re
import shutil
import socket
import socketserver
import threading
import tomllib
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import pandas as pd
import pytest

import sweeps
from scripts.browser import CHROMIUM, Visit, chromium
from sweeps.explorer import computed_pictures, launch
from sweeps.spec.reader import read_spec
from tests.sweeps.processes import stamps
from tests.tables import DATA, span, table, uniform_map

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH, as by apt-get install chromium")


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(autouse=True)
def _few_cells(monkeypatch):
    monkeypatch.setattr(computed_pictures, "_BUDGETS", (0.01, 0.2))


@contextmanager
def tunnel(url):
    """The address by way of another local port, as `ssh -L` gives it."""

    def pump(source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    class Forwarder(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as far:
                threading.Thread(target=pump, args=(self.request, far), daemon=True).start()
                pump(far, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forwarder) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://localhost:{server.server_address[1]}{urlsplit(url).path}"
        finally:
            server.shutdown()


@contextmanager
def visiting(browser, given):
    """Through a tunnel. The page must ask no other host for anything, and its scripts must not fail."""
    with sweeps.explore(given) as explorer, tunnel(explorer.url) as url:
        visit = Visit(browser, url)
        try:
            yield visit
        finally:
            visit.page.close()
    assert visit.errors == []
    assert visit.hosts - {""} == {urlsplit(url).netloc}


def sharp(visit, condition):
    """The pixels of the last computed picture, after one that meets the condition."""
    visit.pixels(condition)
    visit.text("status", re.compile("computed.*done"))
    return visit.pixels()


def test_a_model_is_opened_clicked_zoomed_and_slid_and_gives_its_spec(browser, monkeypatch):
    monkeypatch.setenv("BOKEH_RESOURCES", "cdn")
    sweeps.run(uniform_map(9, 11, method="adaptive"), "map.zarr")
    before = stamps("map.zarr")
    with visiting(browser, "map.zarr") as visit:
        assert "9 × 11 cells" in visit.text("status", "stored")
        assert visit.text("legend", "high") == "lowhigh"
        assert re.search(r"attractor:\s*high", visit.tooltip(2, 0.3))
        visit.click(2, 0.3)
        assert visit.text("caption", "settled").startswith("v0 = 2, epsilon = 0.3: high")
        assert "saddle" in visit.text("attractors")

        visit.zoom((1.9, 0.14), (2.1, 0.34))
        pixels = sharp(visit, "pixels.width < 1")
        edge = table("boundaries").query("distribution == 'uniform' and v0 == 2").epsilon.min()
        assert (pixels["y"], pixels["height"]) == pytest.approx((0.14, 0.2), abs=0.01)
        low = pixels["counts"]["1"] / sum(pixels["counts"].values())
        assert pixels["y"] + low * pixels["height"] == pytest.approx(edge, abs=0.003)

        visit.slide("i0", 0)  # to −2, where only the low state is left
        assert sharp(visit, "!pixels.counts[2]")["counts"].keys() == {"1"}
        visit.text("caption", ": low")
        spec = read_spec(tomllib.loads(visit.spec()))
        assert spec.tables["model"]["i0"] == -2
        assert spec.axes["v0"][[0, -1]] == pytest.approx([1.9, 2.1], abs=0.04)

        visit.type("gamma", "-1")
        assert "gamma must be" in visit.text("status", "problem")
    assert stamps("map.zarr") == before


def test_a_circuit_is_opened_clicked_zoomed_and_slid_and_gives_its_spec(browser):
    given = tomllib.loads((DATA / "circuits" / "ei.toml").read_text("utf-8"))
    given["start"] = {"attractor": "cycle", "phase": span(0, 6, 7)}
    given["reset"] = {"distribution": "uniform", "v0": -1, "half_width": 0.5, "epsilon": span(0, 1, 5)}
    given["reset"]["population"] = "e"
    given["stimulus"] = {"amplitude": 0, "duration": 10, "population": "i"}
    given["measures"] = {"rate": "mean(R_e)"}
    rows = pd.read_csv(DATA / "circuits" / "labels.csv").query("circuit == 'ei' and attractor == 'steady'")
    known = rows.iloc[len(rows) // 2]
    with visiting(browser, given) as visit:
        visit.text("status", "done")
        visit.zoom((known.x - 0.2, known.y - 0.04), (known.x + 0.2, known.y + 0.04))
        pixels = sharp(visit, "pixels.width < 1")
        assert pixels["width"] == pytest.approx(0.4, abs=0.05)
        visit.click(known.x, known.y)
        visit.text("caption", ": steady")
        assert visit.text("populations").startswith("ei") and "cycle" in visit.text("attractors")
        visit.page.locator(".stimulus").wait_for()

        visit.slide("J_ei", 0)  # without that link nothing oscillates
        assert visit.text("legend", "no_start") == "no_start"
        spec = read_spec(tomllib.loads(visit.spec()))
        assert spec.tables["parameters"]["J_ei"] == 0 and list(spec.axes) == ["phase", "epsilon"]

        visit.type("J_ei", "20")
        visit.choose("colour", "rate")
        visit.choose("across", "amplitude")
        sharp(visit, "pixels.width > 1")
        assert re.search(r"amplitude:.*rate:\s*0\.0", visit.tooltip(0.3, known.y), re.DOTALL)


def test_the_cell_that_is_followed_stays_the_one_under_the_mark(browser):
    with visiting(browser, sweeps.run(uniform_map(9, 11, method="adaptive"))) as visit:
        visit.text("status", "stored")
        visit.click(2.2, 0.325)
        visit.text("caption", "v0 = 2, epsilon = 0.3: high")
        visit.type("i0", "-1.01")
        side = math.isqrt(sum(sharp(visit, "true")["counts"].values()))
        assert side > 64
        clicked = pytest.approx([2.2 / 8, 0.325], abs=1 / side)

        def followed(holding):
            v0, epsilon = map(float, re.findall(r"= ([\d.]+)", visit.text("caption", holding)))
            return [v0 / 8, epsilon]

        assert followed("settled") == clicked
        visit.choose("colour", "switched")
        visit.text("legend", re.compile("^$"))
        visit.text("status", re.compile("computed.*done"))
        assert followed("settled") == clicked


def test_the_pointer_reads_the_right_cell_of_a_logarithmic_axis(browser):
    reset = {"distribution": "uniform", "v0": 2, "half_width": 1, "epsilon": span(0.01, 1, 41) | {"log": True}}
    with visiting(browser, sweeps.run({"reset": reset, "solver": {"method": "adaptive"}})) as visit:
        visit.text("status", "stored")
        assert re.search(r"epsilon:\s*0\.(3|29).*high", visit.tooltip(math.log(0.3), 0.5), re.DOTALL)


def test_a_notebooks_frame_shows_the_map_the_cell_and_the_sliders_at_once(browser):
    with visiting(browser, DATA / "format1_finished.zarr") as visit:
        visit.page.set_viewport_size({"width": 900, "height": launch._FRAME_HEIGHT})
        visit.text("status", "stored")
        visit.click(2, 0.3)
        visit.text("attractors", "saddle")
        for part in (visit.page.locator(".map"), visit.page.locator(".plane"), visit.control("gamma")):
            box = part.bounding_box()
            assert box["x"] + box["width"] <= 900 and box["y"] + box["height"] <= launch._FRAME_HEIGHT


def test_a_store_fills_in_and_names_stay_text(browser):
    shutil.copytree(DATA / "format1_half.zarr", "map.zarr")
    result = sweeps.open_map("map.zarr")
    spec = json.loads(result.attrs["spec"])
    name = "<u>$$x$$</u>"
    result.attrs["spec"] = result.attrs["spec"].replace("uniform", name)
    result.attractor.attrs["flag_meanings"] = result.attractor.attrs["flag_meanings"].replace("low ", f"{name} ")
    with visiting(browser, result.rename(v0=f"{name}!")) as visit:
        visit.text("status", "pending")
        assert name in visit.text("obstacle", "import that class")
        sweeps.run(spec, "map.zarr")
        visit.text("status", re.compile(r"cells$"))
        assert visit.text("legend") == f"{name}high"
        assert visit.tooltip(2, 0.05).count(name) == 2
        assert visit.page.locator("u").count() == 0
