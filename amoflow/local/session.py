"""A Solver's end of the socket to its helper process. It imports no NumPy."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from amobus.errors import JobError, TimedOut
from amobus.system.lifeline import STARTING
from amoflow.clause_store.store import START, ClauseStore
from amoflow.requests.options import Options
from amoflow.requests.replies import Check, Reply, Solution
from solver_worker.processes.fork_server import ForkServer
from solver_worker.processes.process import Process, ProcessDied, warn_once

_LOOK_SECONDS = 0.01


@dataclass
class _Helpers:
    """One program's. They are forks of a server, which lasts while any Solver has one."""

    server: ForkServer | None = None
    users: set[object] = field(default_factory=set)
    racing: set[object] = field(default_factory=set)


_helpers: dict[int, _Helpers] = {}  # By process id, since a fork must start its own.


class LocalSession:
    """A helper that has died is replaced, and is sent the formula again."""

    def __init__(self, options: Options, store: ClauseStore) -> None:
        self._options, self._store = options, store
        self._helpers = _helpers.setdefault(os.getpid(), _Helpers())
        self._process: Process | None = None
        self._sent, self._owes_result = START, False

    @property
    def is_open(self) -> bool:
        return self._process is not None

    def ask(
        self,
        assumptions: list[int],
        changes: dict[str, Any],
        deadline: float,
        check: Check,
        on_best: Callable[[Solution], None],
    ) -> Reply:
        """`changes` are to the fields of the request."""
        racing = self._helpers.racing
        try:
            racing.add(self)
            reply: Reply = self.call("ask", (assumptions, changes, len(racing)), check, on_best)
            return reply
        except TimedOut:
            if self._process and changes.get("minimises"):  # It may be in the middle of a model.
                with contextlib.suppress(ProcessDied):
                    self._await_result(self._process, lambda: None, lambda best: None)
            raise
        finally:
            racing.discard(self)

    def call(
        self,
        method: str,
        arguments: tuple[object, ...],
        check: Check,
        on_best: Callable[[Solution], None] = lambda best: None,
    ) -> Any:
        for _ in range(2):
            try:
                process = self._process = self._process or self._start()
                self._await_result(process, check, lambda best: None)  # Of a call that was stopped.
                added = self._store.since(self._sent)
                check()
                process.send((added, method, arguments))
                self._sent, self._owes_result = added.end, True
                if isinstance(result := self._await_result(process, check, on_best), Exception):
                    raise result
                return result
            except ProcessDied as error:
                self._process, self._sent, self._owes_result = None, START, False
                cause = str(error)
            finally:
                if self._process and self._owes_result:
                    self._process.send(None)
        raise JobError(cause)

    def close(self) -> None:
        helpers = self._helpers
        if self._process:
            self._process.kill()
        with STARTING, contextlib.ExitStack() as cleanup:
            helpers.users.discard(self)
            if helpers.server and not helpers.users:
                cleanup.callback(helpers.server.close)
                helpers.server = None
            if self._process:
                self._process.discard()

    def _start(self) -> Process:
        helpers = self._helpers
        with STARTING:
            helpers.server = helpers.server or ForkServer("amoflow.local.helper")
            helpers.users.add(self)
            process = Process(helpers.server)
        process.send(self._options)
        return process

    def _await_result(
        self, process: Process, check: Check, on_best: Callable[[Solution], None]
    ) -> object:
        content = None
        while self._owes_result:
            check()
            if process.has_news(_LOOK_SECONDS):
                kind, content = process.receive()
                self._owes_result = kind != "result"
                if self._owes_result:
                    (on_best if kind == "best" else warn_once)(content)
        return content
