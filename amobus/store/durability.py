"""Whether a server keeps what it has acknowledged. docs/service.md gives the settings."""

import contextlib
import logging
from typing import Any

from amobus.server.connection import ResponseError
from amobus.server.replicas import primary_of
from amobus.store.jobs import Job

log = logging.getLogger("amoflow.server")

DURABLE_SETTINGS = {"appendonly": "yes", "appendfsync": "always", "no-appendfsync-on-rewrite": "no"}
DURABLE_OPTIONS = [
    word for name, value in DURABLE_SETTINGS.items() for word in (f"--{name}", value)
]

_warned: set[str] = set()


def warn_if_forgetful(job: Job) -> None:
    """Once for each server. Lost input turns UNSAT into SAT, and may leave no trace."""
    bus = job.bus
    if bus.address in _warned:
        return
    settings = bus.call(lambda client: _read_settings(primary_of(client, job.key("job"))[1]))
    wanted = dict(DURABLE_SETTINGS)
    if str(settings.get("maxmemory", 0)) != "0":
        wanted["maxmemory-policy"] = "noeviction"
    wrong = {name: value for name, value in wanted.items() if settings.get(name, value) != value}
    if wrong:
        advice = " and ".join(f"`{name} {value}`" for name, value in wrong.items())
        log.warning("the server at %s can lose accepted input: set %s", bus.address, advice)
    elif not {"appendfsync", "aof_enabled"} <= settings.keys():
        log.warning(
            "the server at %s hides whether it keeps accepted input: allow INFO and CONFIG GET",
            bus.address,
        )
    else:
        return
    _warned.add(bus.address)


def _read_settings(server: Any) -> dict[str, Any]:
    """Those that this user may read. Managed servers allow INFO, but seldom CONFIG."""
    settings: dict[str, Any] = {}
    with contextlib.suppress(ResponseError):
        settings = server.info("persistence", "memory")
        settings["appendonly"] = "yes" if settings.get("aof_enabled") else "no"
        settings["maxmemory-policy"] = settings.get("maxmemory_policy", "noeviction")
    with contextlib.suppress(ResponseError):
        settings |= server.config_get(*DURABLE_SETTINGS, "maxmemory", "maxmemory-policy")
    return settings
