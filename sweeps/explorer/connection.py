"""Keep a page's state in its address, and load the page again from there once a lost connection is back.

Bokeh's own reconnection is off. It gives up after half a minute, and leaves the widgets at values that the server
never got.
"""

from bokeh import models
from bokeh.document import Document

TYPED = "typed."  # begins the keys of the address that hold what was typed while the connection was lost

_TEMPLATE = """
{% block preamble %}
<link rel="icon" href="data:,">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="same-origin">
<style>
  #offline { background: #B42318; color: white; font: 14px system-ui, sans-serif; inset: 0 0 auto; padding: 14px;
    position: fixed; text-align: center; z-index: 1000; }
</style>
<script>
  async function reloadOnceBack(pause) {
    document.getElementById("offline").hidden = false
    while (true) {
      await new Promise(resolve => setTimeout(resolve, pause))
      const reply = await fetch("metadata", {cache: "no-store", signal: AbortSignal.timeout(10000)}).catch(() => null)
      if (reply?.ok) return location.reload()
    }
  }
  window.WebSocket = class extends WebSocket {
    constructor(...options) {
      super(...options)
      let pause = 5000  // milliseconds. It is longer until a socket has opened, since a proxy may never let one
      this.addEventListener("open", () => pause = 1000)
      this.addEventListener("close", () => reloadOnceBack(pause))
    }
  }
</script>
{% endblock %}
{% block contents %}
<div id="offline" role="alert" hidden>
  The connection to the explorer is lost, so the map is not being updated. Trying again…
  Numbers that you enter meanwhile are used once it is back. If the explorer has ended, open its new address.
</div>
{{ super() }}
{% endblock %}
"""
_SET_QUERY = "history.replaceState(null, '', '?' + cb_obj.text)"
_KEEP_TYPED = """
if (document.getElementById("offline").hidden) return
const address = new URL(location)
address.searchParams.set(key, cb_obj.value)
history.replaceState(null, "", address)
"""


def reload_when_reconnected(document: Document) -> None:
    document.template = _TEMPLATE
    document.config.update(reconnect_session=False, notify_connection_status=False)


def query_of(document: Document) -> dict[str, str]:
    """Return the query of the address at which this page was opened."""
    arguments = document.session_context.request.arguments
    return {key: values[-1].decode(errors="replace") for key, values in arguments.items()}


def address_bar() -> models.Div:
    """Return a hidden element, whose text becomes the query of the page's address whenever it changes."""
    element = models.Div(visible=False, render_as_text=True, disable_math=True)
    element.js_on_change("text", models.CustomJS(code=_SET_QUERY))
    return element


def keep_while_offline(box: models.TextInput, name: str) -> None:
    box.js_on_change("value", models.CustomJS(args={"key": TYPED + name}, code=_KEEP_TYPED))
