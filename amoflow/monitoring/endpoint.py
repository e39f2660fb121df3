"""Serves /metrics and /health."""

import logging
import socket
import socketserver
import sys
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler

from prometheus_client import CollectorRegistry, generate_latest

from amobus.errors import InputError
from amobus.system.resources import start_thread

log = logging.getLogger("amoflow.metrics")

_TEXT = "text/plain; charset=utf-8"
_METRICS = "text/plain; version=0.0.4; charset=utf-8"

Diagnosis = Callable[[], str]  # What is wrong, or nothing.


class Endpoint(socketserver.ThreadingTCPServer):
    """It takes its port at once, and answers from `start` on."""

    allow_reuse_address = daemon_threads = True

    def __init__(self, place: tuple[str, int]) -> None:
        self.address_family = socket.AF_INET6 if ":" in place[0] else socket.AF_INET
        try:
            super().__init__(place, _Handler)
        except (OSError, TypeError) as error:  # The second is for a name that is no host's.
            cause = getattr(error, "strerror", error)
            raise InputError(f"--metrics cannot listen on {place[0]}:{place[1]}: {cause}") from None

    def start(self, registry: CollectorRegistry, diagnose: Diagnosis) -> None:
        self.registry, self.diagnose = registry, diagnose
        start_thread(self.serve_forever, "metrics")

    def handle_error(self, *_: object) -> None:
        """A scraper that hangs up is no event."""
        if not isinstance(sys.exception(), OSError):
            log.warning("a scrape failed: %r", sys.exception())


class _Handler(BaseHTTPRequestHandler):
    server: Endpoint
    timeout = 10

    def do_GET(self) -> None:
        match self.path.partition("?")[0]:
            case "/metrics":
                self._reply(HTTPStatus.OK, generate_latest(self.server.registry), _METRICS)
            case "/health":
                trouble = self.server.diagnose()
                status = HTTPStatus.SERVICE_UNAVAILABLE if trouble else HTTPStatus.OK
                self._reply(status, f"{trouble or 'ok'}\n".encode())
            case _:
                self._reply(HTTPStatus.NOT_FOUND, b"there are only /metrics and /health\n")

    # HAProxy's health check asks for OPTIONS unless it is told otherwise.
    do_HEAD = do_OPTIONS = do_GET  # noqa: N815

    def log_message(self, *_: object) -> None:
        pass

    def _reply(self, status: HTTPStatus, body: bytes, kind: str = _TEXT) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)
