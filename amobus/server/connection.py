"""A connection that outlasts restarts, failovers and moving slots, and reveals no password."""

import contextlib
import enum
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import redis
from redis import exceptions
from redis.exceptions import ResponseError as ResponseError

from amobus.errors import AmoflowError, Refused, ServerError, ServerFull
from amobus.server.addresses import REPLY_SECONDS, Address, FailingOver
from amobus.server.replicas import Replicas, Unreplicated, primary_of
from amobus.server.scripts import Argument, Script

T = TypeVar("T")

log = logging.getLogger("amoflow.server")

_CLEAN_UP_PATIENCE = 2.0
# A large job takes longer to move than a server takes to restart.
_PATIENCES_FOR_A_MOVE = 10


class _Hitch(enum.Enum):
    """A failure that passes."""

    ABSENT = "is unreachable"
    UNREADY = "takes no writes now"
    MOVING = "is moving a slot"


class _Manner(threading.local):
    """How one thread's calls wait for the server."""

    impatient = False
    while_waiting: Callable[[], None] | None = None


class Bus:
    """Every call is safe to repeat, so one that fails in passing is retried for `patience` s."""

    def __init__(
        self, url: str, patience: float = 30.0, reply_seconds: float = REPLY_SECONDS
    ) -> None:
        self._address = Address(url, reply_seconds)
        self.address = str(self._address)
        self.patience = patience
        self.interruptions = 0
        self._closed = threading.Event()
        self._manner = _Manner()
        self._replicas = Replicas(self.address)
        self._client: Any = None

    @staticmethod
    def connect(url: str, patience: float = 30.0) -> "Bus":
        """Fails at once if the server is not there, as a mistyped URL should."""
        bus = Bus(url, patience)
        bus.call(lambda client: client.ping(), must_be_there=True)
        return bus

    def close(self) -> None:
        """From now on every call raises a ServerError."""
        self._closed.set()
        if client := self._client:
            client.close()

    def reconnect(self) -> None:
        """Leaves every open connection, since it may lead to a primary that was demoted."""
        # A cluster's client follows failovers itself, and knows more nodes than the URL does.
        if not isinstance(self._client, redis.RedisCluster):
            self._client = None  # It closes when the last call that uses it returns.
        self._replicas.recount()

    @contextlib.contextmanager
    def impatient(self) -> Iterator[None]:
        """For cleaning up: this thread's calls give up on a server that is away."""
        before, self._manner.impatient = self._manner.impatient, True
        try:
            yield
        finally:
            self._manner.impatient = before

    @contextlib.contextmanager
    def checking(self, while_waiting: Callable[[], None]) -> Iterator[None]:
        """This thread calls `while_waiting` before each retry, and gives up if that raises."""
        before, self._manner.while_waiting = self._manner.while_waiting, while_waiting
        try:
            yield
        finally:
            self._manner.while_waiting = before

    def call(self, command: Callable[[Any], T], must_be_there: bool = False) -> T:
        first_failure, delay, manner = None, 0.02, self._manner
        patience = min(self.patience, _CLEAN_UP_PATIENCE) if manner.impatient else self.patience
        while not self._closed.is_set():
            try:
                return command(self._client or self._open())
            except Exception as error:
                if self._closed.is_set():
                    break  # Closing pulls the socket from under a blocked read.
                hitch = self._diagnose(error)
                problem = self._error(hitch.value, error)
            self.interruptions += 1
            self.reconnect()
            if must_be_there and hitch is _Hitch.ABSENT:
                raise problem
            if first_failure is None:
                first_failure = time.monotonic()
                if patience > _CLEAN_UP_PATIENCE:
                    log.warning("%s; retrying", problem)
            limit = patience * (_PATIENCES_FOR_A_MOVE if hitch is _Hitch.MOVING else 1)
            if time.monotonic() - first_failure >= limit:
                raise problem
            if manner.while_waiting and not manner.impatient:
                manner.while_waiting()
            self._closed.wait(delay)
            delay = min(2 * delay, 1.0)
        raise ServerError(f"the connection to {self.address} is closed")

    def script(self, script: Script, keys: Sequence[str], *arguments: Argument) -> Any:
        """Runs it with these keys declared, and any more that it asks for."""

        def run(client: Any) -> Any:
            execute = client.execute_command
            if script.is_replicated:
                execute = self._replicas.executor(client, keys[0])
            return script.run(execute, keys, arguments)

        return self.call(run)

    def fullness(self, key: str) -> float:
        """The share of `maxmemory` in use where the key is. 0 with no limit, or a hidden one."""

        def read(client: Any) -> Any:
            with contextlib.suppress(ResponseError):
                return primary_of(client, key)[1].info("memory")

        memory = self.call(read) or {}
        used = memory.get("used_memory", 0) - memory.get("mem_not_counted_for_evict", 0)
        return float(used / memory["maxmemory"]) if memory.get("maxmemory") else 0.0

    def _open(self) -> Any:
        """With no lock: on a server that hangs, callers would queue and each wait out the last."""
        try:
            client = self._address.open()
        except AmoflowError:
            raise
        except (ValueError, TypeError) as error:
            raise self._error("has an unusable URL", error) from None
        self._client = client = self._client or client
        return client

    def _diagnose(self, error: Exception) -> _Hitch:
        """Raises if the failure will not pass."""
        match error:
            case exceptions.AuthenticationError() | exceptions.AuthorizationError():
                raise self._error("refused the user name or password", error) from None
            case exceptions.OutOfMemoryError():
                raise ServerFull(
                    f"the server at {self.address} is full (maxmemory); it keeps what it "
                    "accepted. Delete jobs or give it more memory"
                ) from None
            case (
                exceptions.ReadOnlyError()
                | exceptions.BusyLoadingError()
                | exceptions.ClusterDownError()
                | FailingOver()
                | Unreplicated()
            ):
                return _Hitch.UNREADY
            case exceptions.TryAgainError() | exceptions.AskError() | exceptions.ClusterError():
                return _Hitch.MOVING
            case (
                exceptions.ConnectionError()
                | exceptions.TimeoutError()
                | exceptions.RedisClusterException()
            ):
                return _Hitch.ABSENT
            case exceptions.RedisError():
                if str(error).startswith(("UNBLOCKED ", "NOREPLICAS ", "BUSY ")):
                    return _Hitch.UNREADY
                raise self._error("refused a command", error, Refused) from None
            case AttributeError() if isinstance(self._client, redis.RedisCluster):
                # How the library fails on an ASK that names a node which owns no slot yet.
                return _Hitch.MOVING
        raise error

    def _error(
        self, what: str, cause: Exception, kind: type[ServerError] = ServerError
    ) -> ServerError:
        detail = self._address.censored(str(cause).rstrip("."))
        return kind(f"the server at {self.address} {what}: {detail}")
