"""A Solver's helper process. It holds a copy of the formula, and runs the races on it."""

import contextlib
import io
import socket
from dataclasses import replace
from functools import partial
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
from solver_worker.optimising import rc2  # noqa: F401 (or each helper's primary would import it)
from solver_worker.processes.process import forward_warnings, is_readable
from solver_worker.processes.shared_memory import receive, send

# Beside the Solver's own solver, a race that has no core to itself gets a sixth of the time.
_RACING_NICENESS = 7


def serve(channel: socket.socket) -> None:
    """Each call ends with a result. Any message in the meantime stops it."""
    helper = _Helper(channel, receive(channel))
    forward_warnings(partial(helper.tell, "warning"))
    with contextlib.closing(helper.backend):
        while True:
            if call := receive(channel):
                added, method, arguments = call
                for batch in batches_of(added):
                    helper.backend.add(batch)
                try:
                    helper.tell("result", getattr(helper, method)(*arguments))
                except AmoflowError as error:
                    helper.tell("result", error)


class _Helper:
    recoded = staticmethod(recoded)

    def __init__(self, channel: socket.socket, options: Options) -> None:
        self.backend, self._channel = LocalBackend(options.cores), channel
        self._request, self._cores = make_request(**options.choices), self.backend.slots.count

    def tell(self, kind: str, content: object) -> None:
        send(self._channel, (kind, content))

    def ask(self, assumptions: list[int], changes: dict[str, Any], races: int) -> Reply:
        """The cores are divided among so many races of the program's."""
        request = replace(self._request, keep_warm=True, assumptions=ints(assumptions), **changes)
        backend, is_raced = self.backend, request.client_solves
        backend.slots.count = max(1, self._cores // races - is_raced)
        # A process cannot get its priority back, so none of a low one is kept.
        backend.forks.niceness = _RACING_NICENESS if is_raced else 0
        backend.slots.most_spares = 0 if is_raced else 1
        proof = io.BytesIO()
        results = Results(proof, on_best=lambda best: self.tell("best", solution_of(best)))
        return Reply.of(backend.ask(request, results, self._check), proof.getvalue())

    def _check(self) -> None:
        if is_readable(self._channel):
            raise TimedOut
