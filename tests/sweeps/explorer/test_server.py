"""Who gets in, and how the explorer starts and ends. Every request goes to the test's own server."""

import http.client
import re
import signal
import socket
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

import sweeps
from basins import InputError
from sweeps.cli.process import execute
from sweeps.explorer import launch
from tests.platforms import posix_only
from tests.sweeps.processes import said, started, wait_for
from tests.tables import DATA

STORE = DATA / "format1_finished.zarr"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture(scope="module")
def url():
    with sweeps.explore(STORE) as explorer:
        yield urlsplit(explorer.url)


def status(url, path, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", url.port, timeout=120)) as connection:
        connection.request("GET", path, headers=headers | (UPGRADE if path.endswith("ws") else {}))
        return connection.getresponse().status


def test_it_listens_on_loopback_alone(url):
    listening = [each.laddr for each in psutil.Process().net_connections() if each.status == psutil.CONN_LISTEN]
    assert [address.ip for address in listening if address.port == url.port] == ["127.0.0.1"]


@pytest.mark.parametrize("route", ["", "ws", "metadata", "autoload.js", "static/js/bokeh.min.js"])
def test_every_route_needs_the_secret_and_the_pages_own_origin(url, route):
    for secret in ("/", url.path[:-2] + "/", url.path[:-1] + "x/"):
        assert status(url, secret + route) == 403
    for origin in ("http://elsewhere.example", "http://127.0.0.1:1", "null"):
        assert status(url, url.path + route, Origin=origin) == 403
    assert status(url, url.path + route, Host="elsewhere.example") == 403
    tunnel = {"Host": "localhost:1234", "Origin": "http://localhost:1234"}
    assert status(url, url.path + route, **tunnel) == {"ws": 101, "autoload.js": 400}.get(route, 200)


def test_a_notebook_gets_a_frame_and_closing_frees_the_port(url):
    with sweeps.explore(STORE) as explorer:
        own = urlsplit(explorer.url)
        assert own.path != url.path and f'<iframe src="{explorer.url}"' in explorer._repr_html_()
    with pytest.raises(ConnectionRefusedError):
        status(own, own.path)


def test_a_notebooks_cell_can_run_again_with_its_port():
    with sweeps.explore(STORE) as first:
        old = urlsplit(first.url)
        with pytest.raises(InputError):
            sweeps.explore("no such preset", port=old.port)
        assert status(old, old.path + "metadata") == 200
        with sweeps.explore(STORE, port=old.port) as second:
            first.close()
            assert status(old, urlsplit(second.url).path + "metadata") == 200
            assert status(old, old.path + "metadata") == 403


def test_a_bad_port_says_what_to_do(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert execute(["explore", str(STORE), "--port", str(taken.getsockname()[1])]) == 1
    assert execute(["explore", str(STORE), "--port", "70000"]) == 2
    assert re.search(r"Give another port.*\n.*port must be", capsys.readouterr().err)


def test_without_the_extra_the_message_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    assert execute(["explore", "fig3b"]) == 1
    assert 'pip install ".[explore]"' in capsys.readouterr().err


def test_the_browsers_arguments_do_not_hold_the_secret(monkeypatch):
    opened = {}
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(launch, "_BROWSER_START", 0)
    monkeypatch.setattr(launch.tempfile, "tempdir", str(Path.cwd()))
    monkeypatch.setattr(
        launch.webbrowser, "open", lambda uri: opened.update({uri: next(Path().glob("*/*")).read_text()})
    )
    launch._open_in_browser("http://127.0.0.1:1/hush/")
    ((argument, content),) = opened.items()
    assert "hush" not in argument and "url=http://127.0.0.1:1/hush/" in content


@posix_only
def test_the_command_prints_its_address_and_ctrl_c_ends_it():
    with started("basins", "explore", "fig3b", "--no-browser", log="log") as process:
        own = urlsplit(wait_for(lambda: re.search(r"(http://\S+)\n", said()))[1])
        assert status(own, own.path) == 200
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
    assert "Traceback" not in said()
