"""`amoflow worker` and `amoflow up`"""

import contextlib
import math
from pathlib import Path
from typing import Annotated

import typer

from amobus.wire.keys import STAGES
from amoflow.cli import options, terminal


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
            metavar="SECONDS", min=0.5, max=86400, help="Others take over after this much silence."
        ),
    ] = 10.0,
) -> None:
    """Run one worker until it is stopped."""
    from amobus.server.connection import Bus
    from amobus.work.worker import Worker
    from amoflow.hosting.embedded import SERVICES

    terminal.show_events(stage)
    with contextlib.closing(SERVICES[stage](slots)) as service:
        running = Worker(Bus(redis, patience=math.inf), service, lease)
        try:
            running.start()
            running.stopped.wait()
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
) -> None:
    """Run a durable local server and all three workers. Prints the URL."""
    from amoflow.hosting.deployment import Deployment

    terminal.show_events("up")
    with contextlib.suppress(SystemExit), Deployment(data, redis) as deployment:
        terminal.emit_lines([deployment.address])
        deployment.supervise()
