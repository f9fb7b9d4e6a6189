"""`/metrics`, `/healthz` and `/readyz`."""

import errno
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from stream_lf.errors import SettingError

from ..options import WorkerOptions
from .metrics import Metrics

log = logging.getLogger(__name__)

DEFAULT_PORTS = range(9464, 9564)


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, metrics: Metrics, patience: float) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.metrics, self.patience = metrics, patience
        super().__init__((host, port), _Handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A scraper that hangs up is no news."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        metrics, path = self.server.metrics, self.path.partition("?")[0]
        alive = metrics.progress.silence < self.server.patience
        if path == "/metrics":
            self._answer(200, generate_latest(metrics.registry), CONTENT_TYPE_LATEST)
        elif path == "/healthz":
            self._answer(*((200, b"ok\n") if alive else (503, b"the main loop is stuck\n")))
        elif path == "/readyz":
            why = metrics.progress.why_not_ready() or ("" if alive else "the main loop is stuck")
            self._answer(*((503, f"not ready: {why}\n".encode()) if why else (200, b"ok\n")))
        else:
            self._answer(404, b"try /metrics, /healthz or /readyz\n")

    def _answer(self, status: int, body: bytes, kind: str = "text/plain; charset=utf-8") -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Scrapes are not logged."""


@contextmanager
def serve_health(metrics: Metrics, options: WorkerOptions) -> Iterator[None]:
    with _bind(metrics, options) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        log.info("metrics at http://%s:%d/metrics", options.metrics_host, server.server_port)
        try:
            yield
        finally:
            server.shutdown()


def _bind(metrics: Metrics, options: WorkerOptions) -> _Server:
    """With no port given, takes the first free one, so that workers can share a machine."""
    given = options.metrics_port
    for port in [*DEFAULT_PORTS, 0] if given is None else [given]:
        try:
            # Compiling and reconnecting may keep the loop away for longer than a short poll limit.
            return _Server(options.metrics_host, port, metrics, max(options.poll_limit, 120))
        except OSError as error:
            cause = error.strerror
            if error.errno != errno.EADDRINUSE:
                break
    raise SettingError(f"cannot serve metrics on {options.metrics_host}:{port}: {cause}")
