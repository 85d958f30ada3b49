"""Read the address of a Jupyter server, whose jupyter-server-proxy passes requests on to a port on loopback."""

import os
from typing import NamedTuple
from urllib.parse import urlsplit

from basins.checks import InputError, instance

_DEFAULT_PORTS = {"http": 80, "https": 443}
_WANTED = "the address of your Jupyter server as the browser shows it, such as https://hub.example.org/user/me/"


class Proxy(NamedTuple):
    """A proxy has the `host` and `origin` that a browser names in its requests, and a `path` that ends in a slash."""

    host: str
    origin: str
    path: str

    def address_of(self, port: int) -> str:
        return f"{self.origin}{self.path}proxy/{port}/"


def read_proxy(address: str) -> Proxy:
    """Read an address. JupyterHub tells its own path, so there the hub's address will do, or that of any notebook."""
    instance("proxy", address, str, _WANTED)
    refusal = InputError(f"proxy must be {_WANTED}")  # without the text given, which may hold Jupyter's token
    try:
        parts = urlsplit(address.strip())
        port = parts.port
    except ValueError:
        raise refusal from None
    if parts.scheme not in _DEFAULT_PORTS or not parts.hostname:
        raise refusal
    host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
    origin = f"{parts.scheme}://{host}" + ("" if port in (None, _DEFAULT_PORTS[parts.scheme]) else f":{port}")
    path = os.environ.get("JUPYTERHUB_SERVICE_PREFIX") or parts.path
    return Proxy(host, origin, path.rstrip("/") + "/")
