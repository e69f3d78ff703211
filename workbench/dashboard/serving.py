"""The dashboard as a server."""

import errno
from typing import Any

import panel as pn

from ..errors import InputError
from .shell import Dashboard

# Far above the limit on uploads, so that a file that is too large gets a message and not a hang-up.
_MAX_MESSAGE_BYTES = 64 * 1024**2


def session() -> Any:
    """A new dashboard, in the state of the visitor's link if there is one."""
    pn.extension("tabulator")
    link = (pn.state.session_args or {}).get("state", [b""])[0].decode(errors="replace")
    return Dashboard(link=link)._page()


def serve(port: int, address: str, show: bool) -> None:
    if not 0 < port < 65536:
        raise InputError(f"--port must be from 1 to 65535, not {port}.")
    Dashboard()  # fills the cache, so that the first visitor waits for nothing
    origins = (
        None
        if address in ("127.0.0.1", "localhost")
        else ["*"]
        if address in ("0.0.0.0", "::")
        else [f"{address}:{port}"]
    )
    try:
        server: Any = pn.serve(
            {"/": session},
            port=port,
            address=address,
            websocket_origin=origins or [f"localhost:{port}", f"127.0.0.1:{port}"],
            websocket_max_message_size=_MAX_MESSAGE_BYTES,
            title="Fibre noise workbench",
            start=False,
            show=False,
            verbose=False,
        )
    except OSError as error:
        hint = " Choose another with --port." * (error.errno == errno.EADDRINUSE)
        raise InputError(
            f"cannot listen on {address} port {port}: {error.strerror}.{hint}"
        ) from None
    server.start()
    print(f"The dashboard is at http://{address}:{port}/  (Ctrl+C stops it)", flush=True)
    if show:
        server.io_loop.add_callback(server.show, "/")
    server.run_until_shutdown()
