"""The server listens on loopback alone, and answers only requests that hold its secret."""

import asyncio
import hmac
import secrets
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any
from urllib.parse import urlsplit
from weakref import WeakSet

from bokeh.document import Document
from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.static_handler import StaticHandler
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.web import RequestHandler
from tornado.websocket import WebSocketHandler

from sweeps.files import RunError, reason_of

_LOOPBACK = "127.0.0.1"
_OWN_HOSTS = (_LOOPBACK, "localhost", "[::1]")  # at any port, since a tunnel may end at another
_CLOSED_TAB = 3000  # milliseconds between two looks for pages that were closed, whose work then stops
_SHUTDOWN_TIME = 5.0  # seconds for the pages to take their leave, when the server is closed


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.finish("Open the whole address that the explorer printed, on this machine or through an SSH tunnel.")


class _Guarded(BokehTornado):
    """This application has every route under the secret. A cookie would be sent to all ports of the host."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.sockets: WeakSet[WebSocketHandler] = WeakSet()

    def new_connection(self, protocol: Any, socket: WebSocketHandler, *more: Any) -> Any:
        self.sockets.add(socket)
        return super().new_connection(protocol, socket, *more)

    def _admits(self, request: HTTPServerRequest) -> bool:
        first_part = "/".join(request.path.split("/")[:2])
        origin = request.headers.get("Origin")
        return (
            hmac.compare_digest(first_part.encode(errors="replace"), self.prefix.encode())
            and request.host_name in _OWN_HOSTS
            and origin in (None, f"http://{request.host}")
        )

    def find_handler(self, request: HTTPServerRequest, **more: Any) -> Any:
        if not self._admits(request):
            return self.get_handler_delegate(request, _Refusal)
        return super().find_handler(request, **more)

    def log_request(self, handler: RequestHandler) -> None:
        """Log nothing, since the address holds the secret."""

    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        """Serve Bokeh's scripts from this server, whatever the user's settings of Bokeh say."""
        return Resources(
            mode="server",
            root_url=f"{self.prefix}/",
            path_versioner=StaticHandler.append_version,
            components=["bokeh", "bokeh-widgets"],
        )


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise RunError(f"cannot listen on port {port}: {reason_of(error)}. Give another port, or none") from None
    listener.setblocking(False)
    return listener


class Server:
    """The server runs on a thread of its own, and calls `fill` to make the page of each browser tab."""

    def __init__(self, fill: Callable[[Document], None], port: int) -> None:
        listener = _listen(port)
        self.port: int = listener.getsockname()[1]
        self.url = f"http://{_LOOPBACK}:{self.port}/{secrets.token_urlsafe(24)}/"
        self._stop: Future[None] = Future()
        started: Future[None] = Future()
        serving = self._serve(fill, listener, started)
        self._thread = threading.Thread(target=asyncio.run, args=[serving], name="explorer's server", daemon=True)
        self._thread.start()
        started.result()

    async def _serve(self, fill: Callable[[Document], None], listener: socket.socket, started: Future[None]) -> None:
        try:
            application = _Guarded(
                {"/": fill},
                prefix=urlsplit(self.url).path,
                extra_websocket_origins=["*"],  # which `_admits` has narrowed to the page's own
                websocket_compression_level=1,
                include_headers=[],
                include_cookies=[],
                check_unused_sessions_milliseconds=_CLOSED_TAB,
                use_index=False,
            )
            http = HTTPServer(application)
            http.add_sockets([listener])
            server = BaseServer(IOLoop.current(), application, http)
            server.start()
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(None)
        await asyncio.wrap_future(self._stop)
        server.stop()
        for connection in list(application.sockets):
            connection.close()
        await http.close_all_connections()
        if others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(others, timeout=_SHUTDOWN_TIME)

    def wait(self) -> None:
        self._thread.join()

    def close(self) -> None:
        if not self._stop.done():
            self._stop.set_result(None)
        self.wait()
