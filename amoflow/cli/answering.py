"""Runs `amoflow solve`: reads the input, asks, and prints each answer."""

import contextlib
import dataclasses
import logging
import time
from collections.abc import Callable, Iterator

import numpy as np

from amobus.errors import InputError, JobError, LimitReached, ServerError, TimedOut
from amobus.formula.limits import PastLimit
from amobus.system import resources
from amobus.wire.messages import Answer, Best, Progress, Request, Statistics
from amoflow.cli import signals, terminal, verdicts
from amoflow.cli.command_input import CommandInput, InputOptions, open_input
from amoflow.cli.improvements import Improvements, named_values, value_line
from amoflow.local.backend import LocalBackend
from amoflow.local.first_solver import FirstSolver
from amoflow.output import summary
from amoflow.output.explanation import certificate_json, explanation
from amoflow.output.files import Unwanted, proof_file, remove_earlier
from amoflow.output.formulas import label_comments
from amoflow.output.showing import as_gap, as_share
from amoflow.requests.options import Options
from amoflow.requests.results import Results, until
from producers.formats.reading import Goal, Reading
from solver_worker.strategies import primary_of, wanted_detector

log = logging.getLogger("amoflow.solve")

Show = Callable[[str], None]
Ask = Callable[[Request, Results], Answer]
_CPU_SECONDS_TO_END = 0.25


@dataclasses.dataclass
class Answering:
    request: Request
    choices: Options
    timeout: float
    proof: str | None
    quiet: bool
    as_json: bool
    witness: bool
    may_minimise: bool

    def __post_init__(self) -> None:
        self._started, self._so_far = time.monotonic(), Answer()
        self._refuted: float | None = None
        self._given: CommandInput | None = None
        self._cleanup = contextlib.ExitStack()
        self._improvements = Improvements(not self.as_json, terminal.shows_progress(self.quiet))

    def run(self, options: InputOptions, first: FirstSolver | None) -> int:
        """Returns the exit code."""
        terminal.show_warnings()
        verdicts.expect(lambda: self._give_up(self._so_far))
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
                terminal.emit([b"s UNSUPPORTED\n"] * (not self.as_json))
                raise

    def _answer(self, options: InputOptions, first: FirstSolver | None) -> int:
        given, answer = None, None
        with _giving_up(), _within_cpu_ulimit(), terminal.progress(self.quiet) as show:
            # Reading may block on a pipe, where only a signal can end it.
            with signals.timer(self.timeout, TimedOut()):
                given = self._given = self._cleanup.enter_context(open_input(options))
                if self.proof and given.reading.format not in ("", "dimacs"):
                    raise given.reading.error(None, "--proof needs plain DIMACS CNF")
                if options.job is None and given.reading.format != "opb":
                    self._settle_request(given.reading.format == "wcnf")
                ask = None if given.reading.format == "icnf" else self._load(given, first, show)
            if given.reading.format == "opb":
                self._improvements.goal = given.reading.goal or Goal()
                self._settle_request(given.reading.goal is not None)
            if ask:
                show("solving")
                answer = self._ask_once(given, ask, show)
        if given and given.reading.format == "icnf":
            code = self._answer_queries(given)
        else:
            code = self._print(answer or self._so_far)
        verdicts.expect(lambda: code)  # A signal during the cleaning up changes nothing.
        return code

    def _load(self, given: CommandInput, first: FirstSolver | None, show: Show) -> Ask:
        """Gives the input to a backend."""
        deadline = self._started + self.timeout
        if given.options.redis:
            from amoflow.clients.solve_request import ask

            given.connect(wanted_detector(self.request), show)
            job, publisher, closing = given.job, given.publisher, self._cleanup
            return lambda request, to: ask(job, request, deadline, publisher, to, closing=closing)
        backend = self._cleanup.enter_context(contextlib.closing(LocalBackend(self.choices.cores)))
        for batch in given.batches(show):
            backend.add(batch)
        return lambda request, to: backend.ask(request, to, until(deadline), first=first)

    def _settle_request(self, minimises: bool) -> None:
        self.request = dataclasses.replace(self.request, minimises=minimises)
        primary_of(self.request)  # It may refuse.

    def _ask_once(self, given: CommandInput, ask: Ask, show: Show) -> Answer:
        if given.options.job is None:
            return self._ask(ask, show)
        self.request = dataclasses.replace(self.request, keep_warm=True)
        if not given.job.has_soft_clauses():
            answer = self._ask(ask, show)
            if answer.status != "SAT" or not given.job.has_soft_clauses():
                return answer
        if self.proof:
            raise InputError(f"--proof takes no soft clauses, and job {given.job.name!r} has some")
        self._settle_request(minimises=True)
        return self._ask(ask, show)

    def _answer_queries(self, given: CommandInput) -> int:
        from amoflow.cli.incremental import Queries

        queries, code = Queries(given.items, self.choices), None
        given.cleanup.callback(queries.close)
        while (query := queries.next()) or code is None:
            self._started = time.monotonic()
            verdicts.expect(lambda: self._give_up(Answer(statistics=queries.statistics)))
            assumptions, answer = query.assumptions.tolist() if query else [], None
            given.read_seconds = queries.read_seconds
            with _giving_up():
                answer = queries.answer(assumptions, self._started + self.timeout)
            code = self._print(answer or Answer(statistics=queries.statistics))
        return code

    def _ask(self, ask: Ask, show: Show) -> Answer:
        def note(result: Statistics | Progress) -> None:
            if isinstance(result, Statistics):
                self._so_far = Answer(statistics=result)
            else:
                self._refuted = max(result.refuted, self._refuted or 0)
                show(f"solving: {as_share(self._refuted)} refuted")

        def improve(best: Best) -> None:
            self._improvements.note(best)
            show(f"solving: {as_gap(self._improvements.value, self._improvements.bound)}")

        try:
            with proof_file(self.proof, True) if self.proof else contextlib.nullcontext() as proof:
                answer = ask(self.request, Results(proof, note, improve))
                if proof and answer.status != "UNSAT":
                    raise Unwanted
            return answer
        except (ServerError, JobError) as error:
            # A model that was checked stays one when the server or the workers have gone.
            is_named = self._given and self._given.options.job is not None
            if not self._improvements.best.incumbent or (is_named and isinstance(error, JobError)):
                raise
            log.warning("%s", error)
            return self._so_far

    def _give_up(self, answer: Answer) -> int | None:
        """An optimiser that is told to stop has an answer: its best model, or else UNKNOWN."""
        code = self._print(answer)
        is_opb = self._given and self._given.reading.format == "opb"
        return code if self.request.minimises or self.may_minimise or is_opb else None

    def _print(self, answer: Answer) -> int:
        found, minimises, given = self._improvements, self.request.minimises, self._given
        if minimises:
            signals.ignore()  # One would cut the model short.
        if answer.status != "UNSAT":
            remove_earlier(self.proof)  # It would be taken for a proof of this formula.
        if incumbent := found.best.incumbent:
            answer = dataclasses.replace(answer, status="SAT", model=incumbent.model)
        reading = given.reading if given else Reading("")
        statistics, model = (
            answer.statistics,
            answer.model[abs(answer.model) <= reading.own_variables],
        )
        if given and not statistics.variables:
            statistics = given.read.tally.statistics()
        seconds = summary.stage_seconds(
            statistics,
            given.read_seconds if given else 0.0,
            solve=answer.solver_seconds,
            total=time.monotonic() - self._started,
        )
        verdict = "OPTIMUM" if found.best.is_optimal else answer.status
        _, code = verdicts.VERDICTS[verdict]
        refuted = self._refuted if answer.status == "UNKNOWN" else None
        has_model = answer.status == "SAT" and self.witness
        verdicts.expect(None)
        if self.as_json:
            terminal.emit_json(
                {
                    "status": answer.status,
                    "model": model.tolist() if has_model else None,
                    "core": answer.core.tolist() if answer.status == "UNSAT" else None,
                    "labels": reading.labels,
                    "strategy": answer.strategy or self.request.strategy,
                    "solver": answer.solver or None,
                    "encoding": answer.encoding or None,
                    "solver_seconds": answer.solver_seconds,
                    "refuted": refuted,
                    "explanation": answer.certificate and explanation(answer.certificate),
                    "certificate": answer.certificate and certificate_json(answer.certificate),
                    "statistics": summary.as_json(statistics, seconds),
                    **(found.as_json(answer.status) if minimises else {}),
                }
            )
            return code
        comments = [] if self.quiet else _comments(answer, statistics, seconds, refuted)
        if minimises or reading.format == "opb":
            found.print_cost()
            if minimises and answer.status != "UNSAT":
                comments += [] if self.quiet else found.comments()
                comments.append(f"c bound {found.bound}")
            terminal.emit(verdicts.report(verdict, comments))
            values = named_values if reading.format == "opb" else value_line
            terminal.emit(values(model) if has_model else ())
            return code
        shown = model.astype(np.int32) if has_model else None
        terminal.emit(verdicts.report(answer.status, comments, shown))
        if reading.labels and has_model:
            terminal.emit(label_comments(reading.labels))
        return code


def _comments(
    answer: Answer, statistics: Statistics, seconds: dict[str, float], refuted: float | None
) -> list[str]:
    encoded = statistics.clauses_after != statistics.clauses_before
    comments = list(summary.as_lines(statistics, seconds, encoded))
    if answer.strategy and answer.status != "UNKNOWN" and answer.optimum is None:
        comments.append(f"c answered by: {answer.strategy} ({answer.solver})")
    if refuted is not None:
        comments.append(f"c refuted: {as_share(refuted)} of the search")
    if answer.certificate:
        comments.append(f"c why: {explanation(answer.certificate)}")
    return comments


@contextlib.contextmanager
def _giving_up() -> Iterator[None]:
    """At a time-out or a limit the answer is UNKNOWN, as it is for any solver."""
    try:
        with signals.receiving(TimedOut, LimitReached):
            yield
    except TimedOut:
        pass
    except LimitReached as error:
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
