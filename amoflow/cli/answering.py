"""Runs `amoflow solve`: reads the input, asks, and prints each answer."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from amobus.errors import (
    Cancelled,
    InputError,
    JobError,
    LimitReached,
    ServerError,
    TimedOut,
)
from amobus.formula.limits import PastLimit
from amobus.system import resources
from amobus.wire.messages import Answer, Request
from amoflow.cli import signals, terminal, verdicts
from amoflow.cli.command_input import CommandInput, InputOptions, open_input
from amoflow.cli.report import Report, Show
from amoflow.local.backend import LocalBackend
from amoflow.local.first_solver import FirstSolver
from amoflow.output.files import Unwanted, proof_file, remove_earlier
from amoflow.requests.options import Options
from amoflow.requests.results import Results, until
from amoflow.requests.settings import minimising
from producers.formats.reading import Goal
from solver_worker.strategies import wanted_detector

if TYPE_CHECKING:
    from amobus.store.requests import Snapshot

log = logging.getLogger("amoflow.solve")

Ask = Callable[[Request, Results], Answer]
_CPU_SECONDS_TO_END = 0.25
_SECONDS_TO_CONNECT = 2  # Whatever the time-out, so that a job can tell what it knows.


@dataclasses.dataclass
class Answering:
    request: Request
    choices: Options
    timeout: float
    proof: str | None
    report: Report
    may_minimise: bool
    follows: bool

    def __post_init__(self) -> None:
        self._deadline = self.report.started + self.timeout
        self._asked: Snapshot | None = None
        self._given: CommandInput | None = None
        self._cleanup = contextlib.ExitStack()

    def run(self, options: InputOptions, first: FirstSolver | None) -> int:
        """Returns the exit code."""
        terminal.show_warnings()
        verdicts.expect(lambda: self._give_up(self.report.so_far))
        # The answer is printed before anything is cleaned up, since a kill may follow a signal.
        with self._cleanup:
            try:
                with signals.receiving(signals.Signalled):
                    return self._answer(options, first)
            except signals.Signalled as ended:
                code = verdicts.give_up(int(ended.code or 0))
                verdicts.expect(None)
                if code is None:
                    raise
                return code
            except PastLimit:
                terminal.emit([b"s UNSUPPORTED\n"] * (not self.report.as_json))
                raise

    def _answer(self, options: InputOptions, first: FirstSolver | None) -> int:
        given, ask, answer = None, None, None
        with _giving_up(), _within_cpu_ulimit(), terminal.progress(self.report.quiet) as show:
            # Reading may block on a pipe, where only a signal can end it.
            least = 0 if options.job is None else _SECONDS_TO_CONNECT
            with signals.timer(max(self.timeout, least), TimedOut()):
                given = self._given = self._cleanup.enter_context(open_input(options))
                if self.proof and given.reading.format not in ("", "dimacs"):
                    raise given.reading.error(None, "--proof needs plain DIMACS CNF")
                if options.job is None and given.reading.format != "opb":
                    self._settle_request(given.reading.format == "wcnf")
                ask = None if given.reading.format == "icnf" else self._load(given, first, show)
            if given.reading.format == "opb":
                self.report.improvements.goal = given.reading.goal or Goal()
                self._settle_request(given.reading.goal is not None)
            if ask and not self.follows:
                show("solving")
                answer = self._ask_once(given, ask, show)
        if given and given.reading.format == "icnf":
            code = self._answer_queries(given)
        elif given and ask and self.follows:
            code = self._follow(given, ask)
        else:
            code = self._print(answer or self.report.so_far)
        verdicts.expect(lambda: code)  # A signal during the cleaning up changes nothing.
        return code

    def _load(self, given: CommandInput, first: FirstSolver | None, show: Show) -> Ask:
        """Gives the input to a backend."""
        deadline = self._deadline
        if given.options.redis:
            from amoflow.clients.solve_request import ask

            given.connect(wanted_detector(self.request), show)
            closing = None if self.follows else self._cleanup
            ask_job = partial(ask, closing=closing, on_open=partial(setattr, self, "_asked"))
            return lambda request, to: ask_job(given.job, request, deadline, given.publisher, to)
        backend = self._cleanup.enter_context(contextlib.closing(LocalBackend(self.choices.cores)))
        for batch in given.batches(show):
            backend.add(batch)
        return lambda request, to: backend.ask(request, to, until(deadline), first=first)

    def _settle_request(self, minimises: bool) -> None:
        self.request = minimising(self.request, minimises)

    def _ask_once(self, given: CommandInput, ask: Ask, show: Show) -> Answer:
        if given.options.job is None:
            return self._ask(ask, show)
        self.request = dataclasses.replace(
            self.request, keep_warm=True, remembers=True, minimises=False
        )
        if not given.job.has_soft_clauses():
            answer = self._ask(ask, show)
            if answer.status != "SAT" or not given.job.has_soft_clauses():
                return answer
        if self.proof:
            raise InputError(f"--proof takes no soft clauses, and job {given.job.name!r} has some")
        self._settle_request(minimises=True)
        return self._ask(ask, show)

    def _follow(self, given: CommandInput, ask: Ask) -> int:
        """Until UNSAT, the deadline, a limit or a `cancel`."""
        from amobus.store.holding import holding
        from amobus.store.requests import await_more_input
        from amoflow.clients.solve_request import once_whole

        job, report, check = given.job, self.report, until(self._deadline)
        self._cleanup.enter_context(holding(job.bus, job.name, job.id))
        code, printed = 0, None
        while True:
            report.start_again()
            verdicts.expect(lambda: self._give_up(report.so_far))
            answer = None
            with _giving_up():
                answer = once_whole(job, lambda: self._ask_once(given, ask, lambda _: None), check)
            if not (answer and self._asked):
                return self._print(report.so_far)
            found = (answer.status, answer.model.tobytes(), report.improvements.best.cost)
            if found != printed:
                code, printed = self._print(answer), found
            verdicts.expect(None)
            if answer.status == "UNSAT" or time.monotonic() >= self._deadline:
                return code
            try:
                await_more_input(self._asked, check)
            except TimedOut:
                return code

    def _answer_queries(self, given: CommandInput) -> int:
        from amoflow.cli.incremental import Queries

        queries, code = Queries(given.items, self.choices), None
        given.cleanup.callback(queries.close)
        while (query := queries.next()) or code is None:
            self.report.started = time.monotonic()
            verdicts.expect(lambda: self._give_up(Answer(statistics=queries.statistics)))
            assumptions, answer = query.assumptions.tolist() if query else [], None
            given.read_seconds = queries.read_seconds
            with _giving_up():
                answer = queries.answer(assumptions, self.report.started + self.timeout)
            code = self._print(answer or Answer(statistics=queries.statistics))
        return code

    def _ask(self, ask: Ask, show: Show) -> Answer:
        try:
            with proof_file(self.proof, True) if self.proof else contextlib.nullcontext() as proof:
                answer = ask(self.request, self.report.results(show, proof))
                if proof and answer.status != "UNSAT":
                    raise Unwanted
            return answer
        except (ServerError, JobError) as error:
            # A model that was checked stays one when the server or the workers have gone.
            is_named = self._given and self._given.options.job is not None
            has_model = self.report.improvements.best.incumbent
            if not has_model or (is_named and isinstance(error, JobError)):
                raise
            log.warning("%s", error)
            return self.report.so_far

    def _give_up(self, answer: Answer) -> int | None:
        """An optimiser that is told to stop has an answer: its best model, or else UNKNOWN."""
        code = self._print(answer)
        is_opb = self._given and self._given.reading.format == "opb"
        return code if self.request.minimises or self.may_minimise or is_opb else None

    def _print(self, answer: Answer) -> int:
        report, given = self.report, self._given
        if self.request.minimises and not self.follows:
            signals.ignore()  # One would cut the model short.
        if answer.status != "UNSAT":
            remove_earlier(self.proof)  # It would be taken for a proof of this formula.
        if given:
            report.reading, report.read_seconds = given.reading, given.read_seconds
            report.counts = given.read.tally
        if (asked := self._asked) and given and given.options.job is not None:
            report.counts = asked.counts
            report.fields = {"input": {s: at.entries for s, at in asked.positions.items()}}
        return report.print(self.request, answer)


@contextlib.contextmanager
def _giving_up() -> Iterator[None]:
    """At a time-out or a limit the answer is UNKNOWN, as it is for any solver."""
    try:
        with signals.receiving(TimedOut, LimitReached):
            yield
    except TimedOut:
        pass
    except (LimitReached, Cancelled) as error:
        log.warning("%s", error)
    except Exception as error:
        if not resources.is_at_memory_ulimit(error):
            raise
        log.warning("this process %s", resources.out_of_memory())


def _within_cpu_ulimit() -> contextlib.AbstractContextManager[None]:
    """Raises LimitReached shortly before `ulimit -t` would kill this process."""
    if not (seconds := resources.cpu_ulimit()):
        return contextlib.nullcontext()
    left = seconds - time.process_time() - _CPU_SECONDS_TO_END
    return signals.timer(left, LimitReached(f"this process {resources.out_of_cpu()}"), of_cpu=True)
