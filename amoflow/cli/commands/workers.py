"""`amoflow worker` and `amoflow up`"""

import contextlib
import gc
import importlib
import logging
import math
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from amobus.errors import AmoflowError
from amobus.system.heap import share_one_heap
from amobus.wire.keys import STAGES
from amoflow.cli import options, signals, terminal

log = logging.getLogger("amoflow.worker")

_USUAL_THRESHOLD = 700
_PLACE = re.compile(r"(?:(?:\[(?P<bracketed>[^\]]+)\]|(?P<host>[^:\[\]]*)):)?(?P<port>[0-9]{1,5})")
_SERVICES = {
    "solver": ("solver_worker.service.worker", "SolverService"),
    "clusterer": ("clusterer.service", "ClustererService"),
    "encoder": ("encoder_worker.service", "EncoderService"),
}


def _place(text: str) -> tuple[str, int]:
    if not ((found := _PLACE.fullmatch(text)) and 0 < int(found["port"]) < 2**16):
        examples = "as in 9464, 0.0.0.0:9464 or [::]:9464"
        raise typer.BadParameter(f"{text!r} is not [HOST:]PORT, {examples}.")
    return found["bracketed"] or found["host"] or "127.0.0.1", int(found["port"])


Metrics = Annotated[
    Any,
    typer.Option(
        metavar="[HOST:]PORT",
        parser=_place,
        help="Serve /metrics and /health there. The host is 127.0.0.1 unless given.",
    ),
]
LogFormat = Annotated[
    str, options.choice("--log-format", ("text", "json"), "How events are logged")
]


def worker(
    stage: Annotated[
        str,
        typer.Argument(metavar="STAGE", callback=options.one_of(STAGES), help=", ".join(STAGES)),
    ],
    redis: options.RequiredRedis,
    slots: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many tasks compute at once.")
    ] = 1,
    lease: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            callback=options.seconds_within(0.5, 86400),
            help="Others take over after this much silence.",
        ),
    ] = 10.0,
    metrics: Metrics = None,
    log_format: LogFormat = "text",
) -> None:
    """Run one worker until it is stopped."""
    from amobus.server.connection import Bus
    from amobus.work.worker import Worker
    from amoflow.monitoring.watching import watch_worker

    module, name = _SERVICES[stage]
    make_service = getattr(importlib.import_module(module), name)
    # The command collects seldom, to start quickly. A worker's garbage may hold formulas.
    gc.freeze()
    gc.set_threshold(_USUAL_THRESHOLD)
    share_one_heap()  # A thread's own heap would keep up to 64 MiB of each large job.
    with _logging(stage, log_format), contextlib.closing(make_service(slots)) as service:
        running = Worker(Bus(redis, patience=math.inf), service, lease)
        try:
            with signals.receiving(signals.Signalled):
                watch_worker(running, service, redis, metrics)
                running.start()
                while not running.stopped.is_set():
                    time.sleep(0.1)
        except SystemExit:  # A signal is how a worker is meant to end.
            running.stop()
        if running.failure:
            raise running.failure


def up(
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the server keeps its jobs.")
    ] = Path("amoflow-data"),
    redis: Annotated[
        str | None, typer.Option(metavar="URL", help="Start no server: work for this one.")
    ] = None,
    metrics: Metrics = None,
    log_format: LogFormat = "text",
) -> None:
    """Run a durable local server and all three workers. Prints the URL."""
    from amoflow.hosting.deployment import Deployment
    from amoflow.monitoring.watching import DeploymentWatch

    with (
        _logging("up", log_format),
        contextlib.suppress(SystemExit),
        signals.receiving(signals.Signalled),
        contextlib.closing(DeploymentWatch(metrics)) as watch,
        Deployment(data, redis, ["--log-format", log_format], watch.settings) as deployment,
    ):
        watch.start(deployment)
        terminal.emit_lines([deployment.address])
        deployment.supervise()


@contextlib.contextmanager
def _logging(stage: str, log_format: str) -> Iterator[None]:
    """A collector of JSON must get the last error too."""
    terminal.show_events(stage, log_format)
    try:
        yield
    except (AmoflowError, OSError) as error:
        if log_format == "text":
            raise
        log.error("%s", error)
        raise typer.Exit(1) from None
