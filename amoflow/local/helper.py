"""A Solver's helper process. It holds a copy of the formula, and runs the races on it."""

import contextlib
import io
import socket
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from amobus.errors import AmoflowError, TimedOut
from amobus.formula.rows import ints
from amoflow.clause_store.batches import batches_of
from amoflow.local.backend import LocalBackend
from amoflow.local.guards import recoded
from amoflow.requests.options import Options
from amoflow.requests.replies import Reply, solution_of
from amoflow.requests.results import Results
from amoflow.requests.settings import make_request
from solver_worker.processes.process import forward_warnings, is_readable
from solver_worker.processes.shared_memory import receive, send

# Beside the Solver's own solver, a race that has no core to itself gets a sixth of the time.
_RACING_NICENESS = 7


def serve(channel: socket.socket) -> None:
    """Each call ends with a result. Any message in the meantime stops it."""

    def tell(kind: str, content: object) -> None:
        send(channel, (kind, content))

    def check() -> None:
        if is_readable(channel):
            raise TimedOut

    forward_warnings(lambda text: tell("warning", text))
    options: Options = receive(channel)
    with contextlib.closing(LocalBackend(options.cores)) as backend:
        while True:
            if call := receive(channel):
                added, method, arguments = call
                for batch in batches_of(added):
                    backend.add(batch)
                try:
                    is_race = method == "ask"
                    tell(
                        "result",
                        _ask(backend, options, tell, check, *arguments)
                        if is_race
                        else recoded(*arguments),
                    )
                except AmoflowError as error:
                    tell("result", error)


def _ask(
    backend: LocalBackend,
    options: Options,
    tell: Callable[[str, object], None],
    check: Callable[[], None],
    assumptions: list[int],
    changes: dict[str, Any],
    races: int,
) -> Reply:
    """The cores are divided among so many races of the program's."""
    request = make_request(**options.choices)
    request = replace(request, keep_warm=True, assumptions=ints(assumptions), **changes)
    backend.forks.niceness = _RACING_NICENESS * request.client_solves
    results = Results(proof := io.BytesIO(), on_best=lambda best: tell("best", solution_of(best)))
    slots = max(1, backend.cores // races - request.client_solves)
    return Reply.of(backend.ask(request, results, check, slots), proof.getvalue())
