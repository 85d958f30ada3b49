"""Who gets in, and how the explorer starts and ends. Every request goes to the test's own server."""

import http.client
import re
import signal
import socket
import sys
from contextlib import closing
from urllib.parse import urlsplit

import psutil
import pytest

import sweeps
from basins import InputError
from sweeps.cli.process import execute
from sweeps.explorer import launch, server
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


def reply(url, path, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", url.port, timeout=120)) as connection:
        connection.request("GET", path, headers=headers | (UPGRADE if path.endswith("ws") else {}))
        return connection.getresponse()


def status(url, path, **headers):
    return reply(url, path, **headers).status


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


def test_the_browser_gets_no_file_and_no_secret_but_a_link_that_works_once(monkeypatch, capsys):
    replies = []

    def browse(address):
        link = urlsplit(address)
        assert link.scheme == "http"
        replies.extend([link.path, *(reply(link, link.path) for _ in range(2))])

    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(launch.webbrowser, "open", browse)
    monkeypatch.setattr(server.Server, "wait", lambda _: None)
    assert execute(["explore", str(STORE)]) == 0
    own = urlsplit(re.search(r"(http://\S+)\n", capsys.readouterr().err)[1])
    launch._by_port[own.port].close()
    ticket, first, second = replies
    assert own.path.strip("/") not in ticket
    assert (first.status, first.headers["Location"], second.status) == (302, f".{own.path}", 403)


def test_an_unused_link_expires(monkeypatch):
    monkeypatch.setattr(server, "_TICKET_LIFE", 0)
    with sweeps.explore(STORE) as explorer:
        link = urlsplit(explorer._server.single_use_url())
        assert status(link, link.path) == 403


def test_a_hubs_setting_of_bokeh_changes_nothing(url, monkeypatch):
    monkeypatch.setenv("BOKEH_ALLOW_WS_ORIGIN", "hub.example")
    asks_bokeh = {"Sec-Fetch-Site": "same-site"}  # Tornado 6.6 would else not ask, as earlier ones always do
    assert status(url, url.path + "ws", Origin=f"http://{url.netloc}", **asks_bokeh) == 101
    assert status(url, url.path + "ws", Origin="http://hub.example") == 403


def test_an_error_is_logged_without_the_secret(url, caplog):
    assert status(url, url.path + "ws") == 101  # and then it fails, for want of Bokeh's token
    wait_for(lambda: "/ws" in caplog.text)
    assert url.path.strip("/") not in caplog.text


def test_a_proxy_lets_in_its_own_pages_alone_and_only_with_the_secret(url):
    hub = {"Host": "hub.example", "Origin": "https://hub.example"}
    assert status(url, url.path + "ws", **hub) == 403
    with sweeps.explore(STORE, proxy="https://Hub.example:443/user/ada") as explorer:
        port, secret = re.fullmatch(r"https://hub.example/user/ada/proxy/(\d+)(/.{32}/)", explorer.url).groups()
        own = urlsplit(f"http://127.0.0.1:{port}")
        test_it_listens_on_loopback_alone(own)
        assert status(own, secret + "ws", **hub) == 101
        assert status(own, "/ws", **hub) == 403
        assert status(own, secret + "ws", **hub | {"Origin": "https://elsewhere.example"}) == 403
        assert status(own, secret + "ws", **hub | {"Host": "elsewhere.example"}) == 403


def test_jupyterhub_tells_the_path_of_the_proxy(monkeypatch):
    monkeypatch.setenv("JUPYTERHUB_SERVICE_PREFIX", "/user/ada/")
    with sweeps.explore(STORE, proxy="https://hub.example/user/ada/lab/tree/a.ipynb?token=1") as explorer:
        assert re.fullmatch(r"https://hub.example/user/ada/proxy/\d+/[\w-]+/", explorer.url)


@pytest.mark.parametrize("proxy", ["hub.example/user/ada", "https://", "https://hub.example:port/", "", True])
def test_a_bad_proxy_gets_an_example(proxy):
    with pytest.raises(InputError, match="such as https://hub"):
        sweeps.explore(STORE, proxy=proxy)


@posix_only
def test_the_command_prints_its_address_and_ctrl_c_ends_it():
    with started("basins", "explore", "fig3b", "--no-browser", log="log") as process:
        own = urlsplit(wait_for(lambda: re.search(r"(http://\S+)\n", said()))[1])
        assert status(own, own.path) == 200
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
    assert "Traceback" not in said()
