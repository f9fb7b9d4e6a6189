"""Serving the page beside the thread that feeds it, until a signal comes."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Sequence
from types import FrameType

import uvicorn

from stream_lf.errors import SettingError

from .access import Guard, is_loopback
from .fleet import Fleet
from .routes import make_app
from .source import Source

SHORTEST_TOKEN = 8


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, stop: threading.Event) -> None:
        super().__init__(config)
        self.stop = stop

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Ends the event streams too, and makes a signal a normal way to finish."""
        self.stop.set()
        self.should_exit = True


def listen(host: str, ports: Sequence[int], token: str | None) -> socket.socket:
    """On the first of the ports that is free."""
    if token is not None and not (len(token) >= SHORTEST_TOKEN and token.isascii()):
        raise SettingError(f"the token must have at least {SHORTEST_TOKEN} characters, all ASCII")
    if not token and not is_loopback(host):
        raise SettingError(
            f"--host {host} would show the forecasts to other machines, so it needs a token: "
            "set STREAM_LF_TOKEN, or give --token"
        )
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports:
        try:
            return socket.create_server((host, port), family=family)
        except OSError as error:
            cause = (
                os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
            )
    raise SettingError(
        f"cannot listen on {host}, port {ports[0]}: {cause}; choose another --port or --host"
    )


def serve(
    source: Source, listener: socket.socket, token: str | None, on_ready: Callable[[str], None]
) -> None:
    """`on_ready` gets the page's address."""
    fleet, stop = Fleet(), threading.Event()
    config = uvicorn.Config(
        Guard(make_app(fleet, source, stop), token),
        log_config=None,
        log_level="error",
        access_log=False,  # an address may hold the token
        lifespan="off",
        ws="none",
        timeout_graceful_shutdown=3,
    )
    server = _Server(config, stop)
    failures: list[Exception] = []

    def feed() -> None:
        try:
            source.run(fleet, stop)
        except Exception as error:
            failures.append(error)
            server.handle_exit(signal.SIGTERM, None)

    thread = threading.Thread(target=feed, name="feed", daemon=True)
    thread.start()
    on_ready(_address(listener))
    server.run([listener])
    thread.join(2)
    if failures:
        raise failures[0]


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
