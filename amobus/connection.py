"""A connection to one server or a cluster that retries, and never reveals a password."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import parse_qs, unquote, urlsplit

import redis
from redis import exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry

from amobus.errors import InputError, ServerError

T = TypeVar("T")
Argument = bytes | str | int

log = logging.getLogger("amoflow.server")

_CLEAN_UP_PATIENCE = 2.0
_OPTIONS: dict[str, Any] = {
    # Replies have three shapes across these two settings.
    "protocol": 2,
    "legacy_responses": True,
    "socket_timeout": 30,
    "socket_connect_timeout": 5,
    "max_connections": 10_000,
    # The library's own retries would hide that a reply was lost.
    "retry": Retry(NoBackoff(), 0),
}
_PASSING = (
    exceptions.ConnectionError,
    exceptions.TimeoutError,
    exceptions.ReadOnlyError,
    exceptions.ClusterError,
    exceptions.TryAgainError,
    exceptions.RedisClusterException,
)


class Bus:
    """Every call is safe to repeat, so a lost connection is retried for `patience` seconds."""

    def __init__(self, url: str, patience: float = 30.0) -> None:
        self.address, self._secrets = _split_secrets(url)
        self.patience = patience
        self.interruptions = 0
        self._url = url
        self._closed = threading.Event()
        self._lock = threading.Lock()
        self._thread = threading.local()
        self._client: Any = None

    @staticmethod
    def connect(url: str, patience: float = 30.0) -> Bus:
        """Fails at once if the server is not there, as a mistyped URL should."""
        bus = Bus(url, patience=0)
        bus.call(lambda client: client.ping())
        bus.patience = patience
        return bus

    def close(self) -> None:
        self._closed.set()
        if self._client is not None:
            self._client.close()

    @contextlib.contextmanager
    def impatient(self) -> Iterator[None]:
        """For cleaning up: this thread's calls give up on a server that is away."""
        self._thread.patience = min(self.patience, _CLEAN_UP_PATIENCE)
        try:
            yield
        finally:
            del self._thread.patience

    def call(self, command: Callable[[Any], T]) -> T:
        first_failure, delay = None, 0.02
        patience = getattr(self._thread, "patience", self.patience)
        while not self._closed.is_set():
            try:
                return command(self._client or self._open())
            except (exceptions.AuthenticationError, exceptions.AuthorizationError) as error:
                raise self._error("refused the user name or password", error) from None
            except exceptions.OutOfMemoryError:
                raise ServerError(
                    f"the server at {self.address} is full (maxmemory); it keeps what it "
                    "accepted. Delete jobs or give it more memory"
                ) from None
            except _PASSING as error:
                self.interruptions += 1
                problem = self._error("is unreachable", error)
                if first_failure is None:
                    first_failure = time.monotonic()
                    if patience > _CLEAN_UP_PATIENCE and not self._closed.is_set():
                        log.warning("%s; retrying", problem)
                if time.monotonic() - first_failure >= patience:
                    raise problem from None
                self._closed.wait(delay)
                delay = min(2 * delay, 1.0)
            except exceptions.RedisError as error:
                raise self._error("refused a command", error) from None
            except (OSError, ValueError, AttributeError):
                # Closing pulls the socket from under a blocked read.
                if not self._closed.is_set():
                    raise
        raise ServerError(f"the connection to {self.address} is closed")

    def script(self, name: str, key: str, *arguments: Argument) -> Any:
        """Runs lua/NAME.lua. It may touch any key with the hash tag of `key`."""
        source, digest = _script(name)

        def run(client: Any) -> Any:
            try:
                return client.evalsha(digest, 1, key, *arguments)
            except exceptions.NoScriptError:
                return client.eval(source, 1, key, *arguments)

        return self.call(run)

    def _open(self) -> Any:
        with self._lock:
            if self._client is None:
                try:
                    client: Any = redis.Redis.from_url(self._url, **_OPTIONS)
                    greeting = client.execute_command("HELLO")
                except (ValueError, TypeError) as error:
                    raise self._error("has an unusable URL", error) from None
                if b"cluster" in greeting:
                    client.close()
                    client = redis.RedisCluster.from_url(self._url, **_OPTIONS)
                self._client = client
            return self._client

    def _error(self, what: str, cause: Exception) -> ServerError:
        detail = str(cause).rstrip(".")
        for secret in self._secrets:
            detail = detail.replace(secret, "***")
        return ServerError(f"the server at {self.address} {what}: {detail}")


def _split_secrets(url: str) -> tuple[str, list[str]]:
    """The URL with no credentials or options, and the passwords that it held."""
    advice = (
        "a server URL is redis://[USER:PASSWORD@]HOST[:PORT][/DB], rediss://... or unix://PATH, "
        "with any of @ / ? # in the password percent-encoded"
    )
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:
        raise InputError(advice) from None
    # An "@" past the host means that a password broke the URL apart, and would be shown.
    if parts.scheme not in ("redis", "rediss", "unix") or url.count("@") > parts.netloc.count("@"):
        raise InputError(advice)
    secrets = [unquote(parts.password or "")]
    for name, values in parse_qs(parts.query).items():
        if name in ("protocol", "legacy_responses", "decode_responses", "encoding"):
            raise InputError(f"a server URL may not set {name}: replies are read in one form")
        if "password" in name:
            secrets += values
    address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
    return address, [secret for secret in secrets if secret]


@cache
def _script(name: str) -> tuple[str, str]:
    path = Path(__file__).parent / "lua" / f"{name}.lua"
    # Only new input is refused on a full server, so that jobs can still finish and be deleted.
    flags = "" if name == "job/append" else " flags=allow-oom"
    source = f"#!lua{flags}\n{path.with_name('prelude.lua').read_text()}\n{path.read_text()}"
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
