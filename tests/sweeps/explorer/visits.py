"""Visit an explorer through a relay on loopback, as through an SSH tunnel that can be cut."""

import re
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import pytest

import sweeps
from scripts.browser import CHROMIUM, Visit

needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH, as by apt-get install chromium")


def pump(source, target):
    with suppress(OSError):
        while data := source.recv(65536):
            target.sendall(data)
        target.shutdown(socket.SHUT_WR)


class Relay(socketserver.ThreadingTCPServer):
    """A relay passes connections on to an explorer, and counts those that it has `dropped` while it was cut."""

    daemon_threads = True

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), None)
        self.url = f"http://localhost:{self.server_address[1]}{urlsplit(url).path}"
        self.dropped = 0
        self._target = "127.0.0.1", urlsplit(url).port
        self._connections = []
        self._is_cut = False

    def finish_request(self, near, _address):
        self._connections.append(near)
        if self._is_cut:
            self.dropped += 1
            return
        with socket.create_connection(self._target) as far:
            threading.Thread(target=pump, args=(near, far), daemon=True).start()
            pump(far, near)

    @contextmanager
    def cut(self):
        self._is_cut = True
        for connection in self._connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        yield
        self._is_cut = False


@contextmanager
def visiting(browser, given):
    """Yield a visit, which has its `relay`. The page must ask no other host for anything, and no script may fail."""
    with sweeps.explore(given) as explorer, Relay(explorer.url) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.05], daemon=True).start()
        visit = Visit(browser, relay.url)
        visit.relay = relay
        try:
            yield visit
        finally:
            visit.page.close()
            relay.shutdown()
    assert visit.errors == []
    assert visit.hosts - {""} == {urlsplit(relay.url).netloc}


def sharp(visit, condition):
    """Return the pixels of the last computed picture, after one that meets the condition."""
    visit.pixels(condition)
    visit.text("status", re.compile("computed.*done"))
    return visit.pixels()
