"""Starting and stopping the designer, and keeping other web pages from driving it."""

import os
import socket
import tempfile
import webbrowser
from os import PathLike
from pathlib import Path
from threading import Thread

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from synth.errors import InputError, SurroundingsError
from synth.inputs.files import read_spec
from synth.web.app import Designer
from synth.web.uploads import with_files_copied

_USUAL_PORT = 8750
"""The same from run to run, so that bookmarks work."""
_LAST_PORT = 65535
_CLOSING_S = 1
"""How long a request may go on after Ctrl-C."""
HOST = "127.0.0.1"

_HEADERS = {
    # Plotly styles its drawings inline.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; font-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_HTTP_PORT = 80
"""Browsers leave it out of Host and Origin."""


def serve(spec: str | PathLike[str] | None = None, *, port: int | None = None, browser: bool = True) -> None:
    """Run the live designer on this machine, until Ctrl-C. Its address is printed first.

    Parameters
    ----------
    spec : path, optional
        A spec file or a design.json to start from. By default, a worked example.
    port : int, optional
        On 127.0.0.1; 0 takes any free one. By default 8750, or any free one if that is taken.
    browser : bool, default True
        Whether to open the page in a browser.

    Returns
    -------
    None
        It ends in KeyboardInterrupt, once its workers have stopped.

    Raises
    ------
    InputError
        If the spec cannot be used.
    SurroundingsError
        If the port is taken.

    Examples
    --------
    >>> import synth
    >>> synth.serve("netlists/anti-alias.toml")  # doctest: +SKIP
    The designer is at http://127.0.0.1:8750/ (Ctrl-C stops it)
    """
    with tempfile.TemporaryDirectory(prefix="synth-") as name, _listener(port) as listener:
        folder, port = Path(name).resolve(), listener.getsockname()[1]
        start = None if spec is None else with_files_copied(read_spec(spec, {}), folder)
        app = Guard(Designer(folder, start).app(), port)
        address = f"http://{HOST}:{port}/"
        print(f"The designer is at {address} (Ctrl-C stops it)", flush=True)
        if browser:
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        config = uvicorn.Config(
            app, loop="asyncio", ws="none", lifespan="on", log_level="warning", timeout_graceful_shutdown=_CLOSING_S
        )
        uvicorn.Server(config).run([listener])


def _listener(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= _LAST_PORT:
        raise InputError(f"port: {port} is no port; give 0 to {_LAST_PORT}")
    try:
        listener = socket.create_server((HOST, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listener(0)
        reason = os.strerror(error.errno or 0)
        raise SurroundingsError(f"port: cannot listen on {port} ({reason}); give another, or leave it out") from None
    # Connections inherit it. Without it, a small answer waits 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class Guard:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app = app
        self.hosts = [name if port == _HTTP_PORT else f"{name}:{port}" for name in (HOST, "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self.app
        if scope["type"] == "http" and (refusal := self._refusal(scope)):
            app = JSONResponse({"error": refusal[1], "key": None}, refusal[0])
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        if (host := headers.get("host")) not in self.hosts:
            return 403, f"this is not the designer's address; open http://{self.hosts[0]}/"
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and scope["path"] != "/"
        if is_foreign or headers.get("origin") not in (None, f"http://{host}"):
            return 403, "the designer answers its own page alone"
        if scope["method"] == "POST" and headers.get("content-type", "").split(";")[0].strip() != "application/json":
            return 415, "send the request as application/json"
        return None
