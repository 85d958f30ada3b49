"""Drive the explorer's page in Chromium as a user would, for the tests, the benchmark and the manual."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PATIENCE = 180_000  # milliseconds: the machine may be busy, and the kernel not yet compiled
_POLLING = 100  # milliseconds
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

_VIEW = "[...window.Bokeh?.index?.all_views() ?? []].find(view => view.model.name == 'map')"
_POINT = f"""([x, y]) => {{
    const view = {_VIEW}, box = view.canvas_view.el.getBoundingClientRect()
    return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}}"""
_PIXELS = f"""() => {{
    const data = {_VIEW}?.model.renderers[0].data_source.data
    if (!data?.label.length) return null
    const counts = {{}}
    for (const code of data.label[0]) counts[code] = (counts[code] ?? 0) + 1
    return {{counts, x: data.x[0], y: data.y[0], width: data.dw[0], height: data.dh[0]}}
}}"""
_DRAWN = """([name, column]) => [...Bokeh.documents[0].roots()[0].references()].find(model => model.name == name)
    .renderers.map(renderer => [...renderer.data_source.data[column] ?? []])"""


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS, timeout=PATIENCE)
        yield browser
        browser.close()


class Visit:
    """A visit is one tab. It records the `errors` of the page's scripts, and the `hosts` that the page has asked."""

    def __init__(self, browser, url):
        self.page = browser.new_page(viewport={"width": 1440, "height": 800})
        self.page.set_default_timeout(PATIENCE)
        self.errors, self.hosts = [], set()
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.hosts.add(urlsplit(request.url).netloc))
        self.page.on("websocket", lambda socket: self.hosts.add(urlsplit(socket.url).netloc))
        self.page.goto(url)

    def text(self, part, holding=""):
        """Return the text of a part of the page, once it holds this text or pattern."""
        return self.page.locator(f".{part} .bk-clearfix").filter(has_text=holding).inner_text()

    def pixels(self, condition="true"):
        """Return the picture's corner, its size and the count of each code, once these `pixels` meet a condition."""
        script = f"() => {{ const pixels = ({_PIXELS})(); return pixels && ({condition}) && pixels }}"
        return self.page.wait_for_function(script, polling=_POLLING).json_value()

    def point(self, x, y):
        """Return where these positions on the map lie in the window, once the page is at rest."""
        self.page.wait_for_function(f"{_VIEW}?.is_idle")
        return self.page.evaluate(_POINT, [x, y])

    def click(self, x, y):
        self.page.mouse.click(*self.point(x, y))

    def tooltip(self, x, y):
        """Return the tooltip at a point. The pointer moves until there is one, since a busy page drops moves."""
        shown = self.page.locator(".bk-tooltip-content").filter(visible=True)
        for attempt in range(PATIENCE // _POLLING):
            across, down = self.point(x, y)
            self.page.mouse.move(across + attempt % 2 / 100, down)
            self.page.wait_for_timeout(_POLLING)
            if shown.count():
                break
        return shown.inner_text()

    def zoom(self, corner, opposite):
        first, last = self.point(*corner), self.point(*opposite)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        self.page.mouse.move(*last, steps=3)
        self.page.mouse.up()

    def control(self, name):
        return self.page.locator(".control").filter(has=self.page.get_by_text(name, exact=True))

    def slide(self, name, fraction):
        """Drag the handle to this fraction of the slider's length."""
        self.control(name).locator(".noUi-handle").hover()
        track = self.control(name).locator(".noUi-base").bounding_box()
        self.page.mouse.down()
        self.page.mouse.move(track["x"] + fraction * track["width"], track["y"])
        self.page.mouse.up()

    def type(self, name, text):
        self.control(name).locator("input").fill(text)
        self.control(name).locator("input").press("Enter")

    def choose(self, title, option):
        self.page.get_by_label(title).select_option(option)

    def value(self, name, expected):
        """Wait until a parameter's box shows this text."""
        from playwright.sync_api import expect

        expect(self.control(name).locator("input")).to_have_value(expected, timeout=PATIENCE)

    def press(self, button):
        self.page.get_by_role("button", name=button).first.click()

    def drawn(self, plot, column):
        """Return a column of the data of each line, or set of points, in a plot."""
        return self.page.evaluate(_DRAWN, [plot, column])

    def spec(self):
        self.press("Spec of this view")
        return self.page.locator(".spec pre").inner_text()
