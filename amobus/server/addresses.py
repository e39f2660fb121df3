"""From a URL to a client of one server, a cluster, or the primary that Sentinels watch."""

from typing import Any
from urllib.parse import SplitResult, parse_qs, unquote, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry
from redis.sentinel import MasterNotFoundError, Sentinel

from amobus.errors import InputError

REPLY_SECONDS = 30.0

_SENTINEL = "+sentinel"
_SENTINEL_PORT = 26379
_SENTINEL_FORM = "redis+sentinel://[USER:PASSWORD@]HOST[:PORT][,HOST[:PORT]...]/SERVICE[/DB]"
_SCHEMES = ("redis", "rediss", "unix", "redis" + _SENTINEL, "rediss" + _SENTINEL)
_ADVICE = (
    "a server URL is redis://[USER:PASSWORD@]HOST[:PORT][/DB], rediss://..., unix://PATH or "
    f"{_SENTINEL_FORM}, with any of @ / ? # in the password percent-encoded"
)
_CONNECT_SECONDS = 5
_OPTIONS: dict[str, Any] = {
    # Replies have three shapes across these two settings.
    "protocol": 2,
    "legacy_responses": True,
    "max_connections": 10_000,
    # The library's own retries would hide that a reply was lost.
    "retry": Retry(NoBackoff(), 0),
}


class FailingOver(redis.ConnectionError):
    """The Sentinels know the service, but not yet its next primary."""


class Address:
    """As text, it has no credentials and no options."""

    def __init__(self, url: str, reply_seconds: float = REPLY_SECONDS) -> None:
        self._url = url
        self._options = _OPTIONS | {
            "socket_timeout": reply_seconds,
            "socket_connect_timeout": min(reply_seconds, _CONNECT_SECONDS),
        }
        try:
            self._parts = parts = urlsplit(url)
            self._hosts = parts.netloc.rpartition("@")[2]
            self._sentinels = _sentinels(parts) if parts.scheme.endswith(_SENTINEL) else []
            _ = self._sentinels or parts.port
        except ValueError:
            raise InputError(_ADVICE) from None
        # An "@" past the host means that a password broke the URL apart, and would be shown.
        if parts.scheme not in _SCHEMES or url.count("@") > parts.netloc.count("@"):
            raise InputError(_ADVICE)
        self._secrets = [unquote(parts.password or "")]
        for name, values in parse_qs(parts.query).items():
            if name in ("protocol", "legacy_responses", "decode_responses", "encoding"):
                raise InputError(f"a server URL may not set {name}: replies are read in one form")
            if "password" in name:
                self._secrets += values

    def __str__(self) -> str:
        return f"{self._parts.scheme}://{self._hosts}{self._parts.path}"

    def censored(self, text: str) -> str:
        for secret in filter(None, self._secrets):
            text = text.replace(secret, "***")
        return text

    def open(self) -> Any:
        """Raises ValueError or TypeError for an option that the library does not take."""
        client = (
            self._through_sentinels()
            if self._sentinels
            else redis.Redis.from_url(self._url, **self._options)
        )
        greeting = client.execute_command("HELLO")
        mode = dict(zip(greeting[0::2], greeting[1::2], strict=True)).get(b"mode")
        if mode == b"sentinel":
            raise InputError(f"the server at {self} is a Sentinel: write {_SENTINEL_FORM}")
        if mode == b"cluster":
            client.close()
            return redis.RedisCluster.from_url(self._url, **self._options)
        return client

    def _through_sentinels(self) -> Any:
        parts = self._parts
        service, _, database = parts.path.strip("/").partition("/")
        credentials = parts.netloc.removesuffix(self._hosts)
        options = self._options | parse_url(f"redis://{credentials}/{database}?{parts.query}")
        if parts.scheme.startswith("rediss"):
            options["ssl"] = True
        # A Sentinel that is away must not hold up asking the next.
        own: dict[str, Any] = {"protocol": 2, "retry": _OPTIONS["retry"]}
        own |= {"socket_timeout": 1, "socket_connect_timeout": 1}
        own |= {name: value for name, value in options.items() if name.startswith("ssl")}
        own |= {name: options.pop(f"sentinel_{name}", None) for name in ("username", "password")}
        return _Sentinels(self._sentinels, own).master_for(unquote(service), **options)


def _sentinels(parts: SplitResult) -> list[tuple[str, int]]:
    hosts = [urlsplit(f"//{host}") for host in parts.netloc.rpartition("@")[2].split(",")]
    if not (parts.path.strip("/") and all(host.hostname for host in hosts)):
        raise ValueError("a host or the service is missing")
    return [(host.hostname or "", host.port or _SENTINEL_PORT) for host in hosts]


class _Sentinels(Sentinel):
    """Names no primary during a failover, since the old one would take writes and lose them."""

    def __init__(self, hosts: list[tuple[str, int]], options: dict[str, Any]) -> None:
        super().__init__(hosts, sentinel_kwargs=options)
        self._knows_service = False

    def check_master_state(self, state: dict[str, Any], service_name: str) -> bool:
        self._knows_service = True
        return not {"s_down", "o_down", "failover_in_progress"} & set(state["flags"].split(","))

    def discover_master(self, service_name: str) -> Any:
        try:
            return super().discover_master(service_name)
        except MasterNotFoundError as error:
            if self._knows_service:
                raise FailingOver(str(error)) from None
            raise
