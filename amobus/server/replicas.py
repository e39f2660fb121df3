"""Waiting until a primary's replicas hold a write, so that a failover cannot lose it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import redis
from redis.exceptions import ResponseError

from amobus.errors import ServerError

# Replicas that fall silent may have been promoted. After this long the write is an error.
PATIENCE_SECONDS = 10.0
_RECOUNT_SECONDS = 1.0
_WAIT_MILLISECONDS = 500


class Unreplicated(redis.RedisError):
    """The write is to be made again, on whichever server is then the primary."""


@dataclass
class _Followers:
    history: str = ""  # The replication id, which changes with the primary.
    count: int = 0
    counted: float = -math.inf
    silent_since: float = math.inf


class Replicas:
    def __init__(self, address: str) -> None:
        self._address = address
        self._by_node: dict[str, _Followers] = {}

    def recount(self) -> None:
        for followers in list(self._by_node.values()):
            followers.counted = -math.inf

    def executor(self, client: Any, key: str) -> Callable[..., Any]:
        """Like `client.execute_command`, for a write to this key."""
        name, primary = _assumed_primary(client, key)
        if time.monotonic() - self._by_node.get(name, _Followers()).counted > _RECOUNT_SECONDS:
            name, primary = primary_of(client, key)
            _count(primary, self._by_node.setdefault(name, _Followers()))
        followers = self._by_node[name]

        def execute(*words: object) -> Any:
            # WAIT speaks only of the writes of its own connection.
            both = primary.pipeline(transaction=False).execute_command(*words)
            both.execute_command("WAIT", followers.count, _WAIT_MILLISECONDS)
            reply, holders = both.execute(raise_on_error=False)
            for outcome in (reply, holders):
                if isinstance(outcome, Exception):
                    raise outcome
            self._check(followers, holders)
            return reply

        return execute if followers.count else client.execute_command

    def _check(self, followers: _Followers, holders: int) -> None:
        if holders < followers.count:
            shortfall = f"{holders} of {followers.count} replicas confirm its writes"
            followers.silent_since = min(followers.silent_since, time.monotonic())
            if time.monotonic() - followers.silent_since < PATIENCE_SECONDS:
                raise Unreplicated(shortfall)
            # The next write counts them anew, since one may have been removed for good.
            followers.count, followers.counted, followers.silent_since = 0, -math.inf, math.inf
            raise stay_silent(self._address, shortfall)
        followers.silent_since = math.inf


def stay_silent(address: str, shortfall: str) -> ServerError:
    return ServerError(f"a failover of the server at {address} could lose input: {shortfall}")


def primary_of(client: Any, key: str) -> tuple[str, Any]:
    """The name of the server that holds the key, and a client of that server alone."""
    if isinstance(client, redis.RedisCluster):
        client.exists(key)  # It learns of a move or a failover only from commands that it routes.
    return _assumed_primary(client, key)


def _assumed_primary(client: Any, key: str) -> tuple[str, Any]:
    if not isinstance(client, redis.RedisCluster):
        return "", client
    node = client.get_node_from_key(key)
    return node.name, client.get_redis_connection(node)


def _count(primary: Any, followers: _Followers) -> None:
    try:
        report = primary.info("replication")
    except ResponseError:
        report = {}  # This user may not ask. durability.py refuses it a named job.
    links = (report.get(f"slave{number}") for number in range(report.get("connected_slaves", 0)))
    online = sum(isinstance(link, dict) and link.get("state") == "online" for link in links)
    history = report.get("master_replid", followers.history)
    if history != followers.history:
        followers.history, followers.count, followers.silent_since = history, 0, math.inf
    followers.count = max(followers.count, online)
    # A server that has had replicas, as after a failover, may get one back at any moment.
    if followers.count or not report.get("repl_backlog_active"):
        followers.counted = time.monotonic()
