"""Start the explorer, from Python or from the command line."""

import html
import os
import sys
import tempfile
import time
import webbrowser
from contextlib import AbstractContextManager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from basins.checks import whole
from basins.messages.progress import say
from sweeps.files import RunError

if TYPE_CHECKING:
    from sweeps.explorer.source import Source

_EXTRA = ("bokeh", "tomlkit")
_LAST_PORT = 65535
_BROWSER_START = 30  # seconds that a browser gets to read the file that leads it to the page
_FRAME_HEIGHT = 1040  # pixels in a notebook: the map and the cell, and two rows of sliders below them

_by_port: dict[int, "Explorer"] = {}  # those that run in this process


class Explorer(AbstractContextManager["Explorer"]):
    """A running explorer at `url`, which a notebook shows in place. `close` ends it, as the end of a `with` does."""

    def __init__(self, source: "Source", port: int) -> None:
        from sweeps.explorer.page import Pages
        from sweeps.explorer.server import Server

        self._pages = Pages(source)
        if earlier := _by_port.get(port):  # a notebook's cell that runs again has no name for its last explorer
            earlier.close()
        self._server = Server(self._pages.fill, port)
        _by_port[self._server.port] = self
        self._pages.warm_up()
        self.url = self._server.url

    def close(self) -> None:
        self._pages.close()
        self._server.close()
        if _by_port.get(self._server.port) is self:
            del _by_port[self._server.port]

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<explorer at {self.url}>"

    def _repr_html_(self) -> str:
        url = html.escape(self.url)
        frame = f'<iframe src="{url}" style="width: 100%; height: {_FRAME_HEIGHT}px; border: 0"></iframe>'
        return f'<a href="{url}" target="_blank" rel="noreferrer">Open in a tab of its own</a>{frame}'


def explore(result: Any, *, port: int | None = None) -> Explorer:
    """Zoom, slide and click through a map in the browser. It returns at once, and a notebook shows the page in place.

    `result` is a map from `run` or `open_map`, or the path of a store, or a spec. It is never written to. The server
    listens on 127.0.0.1 at `port`, or at any free one, and its `.url` holds a secret. It runs until `.close()`,
    until Python ends, or until another explorer of this process takes its `port`. This needs the extra `explore`.

    >>> with explore("fig3b") as explorer:
    ...     explorer.url.startswith("http://127.0.0.1:")
    True
    """
    if missing := [name for name in _EXTRA if not find_spec(name)]:
        raise RunError(
            f'the explorer needs {" and ".join(missing)}. Install the extra explore: pip install ".[explore]" in a '
            f"clone, or else pip install {' '.join(missing)}"
        )
    from sweeps.explorer.source import open_source

    port = 0 if port is None else whole("port", port, at_least=0, at_most=_LAST_PORT)
    explorer = Explorer(open_source(result), port)
    say(f"The explorer is at {explorer.url}")
    return explorer


def _open_in_browser(url: str) -> None:
    """Open the page by way of a private file, since other users can read the arguments of a program."""
    has_screen = sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}
    if has_screen:  # or else a text browser would take over the terminal
        with tempfile.TemporaryDirectory() as folder:
            page = Path(folder, "explorer.html")
            page.write_text(f'<meta http-equiv="refresh" content="0; url={html.escape(url)}">', "utf-8")
            webbrowser.open(page.as_uri())
            time.sleep(_BROWSER_START)


def serve(source: str, port: int | None, *, in_browser: bool) -> None:
    """Run the explorer of the command line, until the process is ended."""
    server = explore(source, port=port)._server
    say(f"From another machine, first: ssh -L {server.port}:127.0.0.1:{server.port} THIS_MACHINE\nCtrl-C ends it.")
    if in_browser:
        _open_in_browser(server.url)
    server.wait()
