"""Whether a server keeps what it has acknowledged. docs/service.md gives the settings.

Input that a server forgets can turn UNSAT into SAT, and leaves no trace. So a job notes the *run*
of a server that may forget, which is one life of its process, and gives no model after that run.
"""

import contextlib
import logging
import shlex
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from amobus.errors import Refused, ServerError
from amobus.server.connection import Bus, ResponseError
from amobus.server.replicas import primary_of
from amobus.store.jobs import Job, read_fields
from amobus.wire.keys import job_prefix

log = logging.getLogger("amoflow.server")

DURABLE_SETTINGS = {"appendonly": "yes", "appendfsync": "always", "no-appendfsync-on-rewrite": "no"}
DURABLE_OPTIONS = [
    word for name, value in DURABLE_SETTINGS.items() for word in (f"--{name}", value)
]
UNSAVED_INPUT = "unsaved-input"  # What `status` and `withdraw` call that which may be lost.

_SYNC_SECONDS = 2  # Under `appendfsync everysec`, at worst.
_warned: set[str] = set()


class ServerRun(NamedTuple):
    id: str = ""
    is_durable: bool = True

    @property
    def unsafe_id(self) -> str:
        return "" if self.is_durable else self.id


def server_run(bus: Bus, job: str) -> ServerRun:
    """Of the server that holds the job. One that hides its settings counts as not durable."""
    settings = bus.call(lambda client: _read_settings(_server_of(client, job)))
    if "run_id" not in settings:
        raise ServerError(
            f"the server at {bus.address} refuses INFO, without which a named job cannot tell "
            "that input was lost: allow it, as with `+info`"
        )
    evicts = settings.get("maxmemory", "0") != "0"
    wanted = DURABLE_SETTINGS | ({"maxmemory-policy": "noeviction"} if evicts else {})
    wrong = [f"`{name} {value}`" for name, value in wanted.items() if settings.get(name) != value]
    if wrong and bus.address not in _warned:
        _warned.add(bus.address)
        advice = f"set {' and '.join(wrong)}" if "appendfsync" in settings else "allow CONFIG GET"
        event = "the server at %s may forget input, so a job gives no model after its restart: %s"
        log.warning(event, bus.address, advice)
    return ServerRun(str(settings["run_id"]), not wrong)


def await_disk(bus: Bus, job: str) -> None:
    """Returns once a restart can no longer bring back an earlier state of the job."""

    def save(client: Any) -> None:
        server = _server_of(client, job)
        state = _await_snapshot(server)
        if state["aof_enabled"]:
            time.sleep(_SYNC_SECONDS)
        elif state["rdb_saves"] or state["rdb_last_load_keys_loaded"]:
            try:
                server.bgsave()
            except ResponseError as refusal:
                if "already in progress" not in str(refusal):  # One that began just now will do.
                    raise
            if _await_snapshot(server)["rdb_last_bgsave_status"] != "ok":
                raise Refused("its snapshot failed")

    try:
        bus.call(save)
    except Refused as error:
        raise ServerError(f"a restart could bring back job {job!r} as it was: {error}") from None


@contextlib.contextmanager
def for_good(bus: Bus, job: str) -> Iterator[None]:
    """For removing input. If a restart brought it back, it could turn SAT into UNSAT."""
    may_forget = "run" in read_fields(bus, job)
    yield
    if may_forget:
        await_disk(bus, job)


def has_run_ended(job: Job) -> bool:
    return bool(job.script("job/run")[0])


def accept_run(job: Job) -> None:
    """From now on the job counts as whole."""
    job.script("job/accept_run", unsafe_run=server_run(job.bus, job.name).unsafe_id)


def run_has_ended(job: Job) -> str:
    command = shlex.join(["amoflow", "withdraw", "--job", job.name, UNSAVED_INPUT])
    return (
        "its server has restarted or was replaced, and may have lost input that was not on disk: "
        f"delete the job and produce it again, or go on with what it holds after `{command}`"
    )


def _server_of(client: Any, job: str) -> Any:
    return primary_of(client, job_prefix(job) + "job")[1]


def _await_snapshot(server: Any) -> Any:
    while (state := server.info("persistence"))["rdb_bgsave_in_progress"]:
        time.sleep(0.02)
    return state


def _read_settings(server: Any) -> dict[str, Any]:
    """Those that this user may read. Managed servers allow INFO, but seldom CONFIG."""
    settings: dict[str, Any] = {}
    with contextlib.suppress(ResponseError):
        settings = server.info("server")
        settings |= server.config_get(*DURABLE_SETTINGS, "maxmemory", "maxmemory-policy")
    return settings
