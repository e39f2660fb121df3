"""One request's race: one thread, and one loop that waits for its strategies' processes."""

import contextlib
import logging
import math
import select
import signal
import socket
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from itertools import takewhile

from amobus.errors import DamagedJob, InputError, JobError, LimitReached, Superseded
from amobus.wire.keys import PRIMARY
from amobus.wire.messages import LIMITED, Answer, Request
from solver_worker.checking.original import WrongAnswer
from solver_worker.portfolio import schedule
from solver_worker.portfolio.attempt import Assignment, Crashed
from solver_worker.portfolio.entrant import Entrant
from solver_worker.portfolio.formula import Formula
from solver_worker.portfolio.host import Host, Workers
from solver_worker.portfolio.slots import Run, Slots
from solver_worker.processes.process import OverBudget, Process, ProcessDied
from solver_worker.strategies import PORTFOLIO, copy_tasks, is_copy, strategy_of

log = logging.getLogger("amoflow.solver")

_TRIES = 4
_FEW_LITERALS = 10_000
_CRASHES = (f"status {-signal.SIGSEGV}", f"status {-signal.SIGABRT}")


class Race:
    """It starts with one task. The primary brings the others in, here or on other `workers`."""

    def __init__(
        self,
        formula: Formula,
        request: Request,
        host: Host,
        slots: Slots,
        workers: Workers | None = None,
        task: str = PRIMARY,
        name: object = None,
        owner: object = None,
    ) -> None:
        """Races of one request, on one machine, have the same `name`.

        A nested one has the `owner` of the race around it.
        """
        self.formula, self.request, self.host, self.slots = formula, request, host, slots
        self._workers, self._name, self.owner = workers, name or object(), owner or name
        self.entrants: list[Entrant] = []
        self.answer, self.is_kept_warm = formula.known_refutation(request), False
        self._failure, self._winner = Answer(), ""  # The winner has begun its proof.
        self._wake: Callable[[object], None] = lambda _: None
        self._first, first = task, self.enter(task)
        self._warm = formula.take_warm(self._purpose(first) if task == PRIMARY else None)
        self.starter = schedule.Starter(request, task, bool(self._warm[0]), time.monotonic())
        if workers:
            self.starter.end_lead()  # It would not hear when one that leads has given up.
        if not (workers or self._warm[0]) and formula.literals < _FEW_LITERALS:
            self.starter.expect_cover_at_once()

    @property
    def workers(self) -> Workers:
        return self._workers or _OwnSlots(self)

    def run(self) -> Answer:
        """An answer with an error if every strategy has failed."""
        waking, woken = socket.socketpair()

        def wake(_: object) -> None:
            with contextlib.suppress(OSError):
                waking.send(b".")

        self._wake = wake
        with waking, woken, contextlib.closing(self):
            while True:
                self._listen(woken, 0)
                self._step()
                if self.answer:
                    return self.answer
                self.host.check()
                self._listen(woken, schedule.SLICE)

    def adopt(self, task: str, process: Process, confirm: Callable[..., Answer]) -> None:
        """For one that began before the race. `confirm` checks what it finishes with."""
        del self.starter.delays[task]
        entrant = self.enter(task)
        entrant.run.process, entrant.confirm = process, confirm
        self.slots.set_state(entrant.run, computes=True)
        self.starter.end_by(time.monotonic())

    def declare_winner(self, winner: Entrant) -> None:
        self._winner, self.starter.delays, self.starter.most_copies = winner.task, {}, {}
        self._remove([entrant for entrant in self.entrants if entrant is not winner])

    def close(self) -> None:
        self._remove(self.entrants)

    def _purpose(self, entrant: Entrant) -> Hashable:
        """What its process is kept for, if it wins. None if it is not kept."""
        request, strategy = self.request, entrant.strategy
        is_first = entrant.task == PRIMARY or strategy.schedule.leads
        keeps = request.keep_warm and not (request.proof or self.answer) and strategy.stays_warm
        return (
            (strategy.identity, request.detector, request.min_clique)
            if is_first and keeps
            else None
        )

    def _races(self) -> Iterator["Race"]:
        yield self
        for entrant in self.entrants:
            for nested in entrant.races.values():
                yield from nested._races()

    def _listen(self, woken: socket.socket, seconds: float) -> None:
        poll, senders = select.poll(), {}
        poll.register(woken, select.POLLIN)
        for race in self._races():
            for entrant in race.entrants:
                if process := entrant.run.process:
                    poll.register(process.channel, select.POLLIN)
                    senders[process.channel.fileno()] = race, entrant, process
        for descriptor, _ in poll.poll(0 if self.answer else 1000 * seconds):
            if descriptor not in senders:
                woken.recv(4096)
                continue
            race, entrant, process = senders[descriptor]
            if entrant.run.process is process and not race.answer:
                with race._failing(entrant):
                    race._reply_to(entrant, process)

    def _step(self) -> None:
        """All that is due by now."""
        if self.answer:
            return
        self.starter.step(time.monotonic(), self.workers, self.formula)
        self.slots.update()
        for entrant in self.entrants.copy():
            if not self.answer:
                with self._failing(entrant):
                    self._attend_to(entrant)
        is_idle = all(is_copy(e.task) and e.task != self._first for e in self.entrants)
        if is_idle and not (self.answer or self._winner or self.starter.delays):
            is_over = not (self.starter.others and self.workers.may_yet_answer(self.starter.others))
            self.answer = self._failure if is_over else None

    def enter(self, task: str) -> Entrant:
        strategy = strategy_of(self.request, task)
        run = Run(strategy.schedule, strategy.schedule.boost, self._name, owner=self.owner)
        if per_literal := strategy.schedule.bytes_per_literal:
            run.bytes = per_literal * self.formula.literals
        self.entrants.append(entrant := Entrant(self, task, strategy, run))
        with self.slots.lock:
            self.slots.runs.append(run)
        return entrant

    def _attend_to(self, entrant: Entrant) -> None:
        run, runs = entrant.run, self.slots.runs.copy()
        if not run.process:
            if schedule.may_start(run, runs):
                self._start(entrant)
        elif schedule.has_fallen_behind(run, runs) and self.request.strategy == PORTFOLIO:
            self._end(entrant, Answer())
        elif isinstance(entrant.reply, Future) and entrant.reply.done():
            self._send(entrant, run.process, entrant.reply.result())
        if entrant.exchange:
            entrant.exchange.step()
        for nested in entrant.races.values():
            nested._step()

    def _start(self, entrant: Entrant) -> None:
        has_room = self.slots.has_room(run := entrant.run)
        if entrant.task == PRIMARY:
            (process, batches), self._warm = self._warm, (None, self.formula.batches)
        else:
            process, batches = self.formula.take_warm(self._purpose(entrant))
        asked = time.monotonic()
        run.process = process = process or self.slots.take_process()
        if entrant.task == PRIMARY and len(self.entrants) == 1:
            self.starter.postpone(time.monotonic() - asked)
        death = entrant.deaths[-1] if len(entrant.deaths) == _TRIES - 1 else ""
        death = death if death.endswith(_CRASHES) else ""
        given = Assignment(entrant.task, entrant.strategy, self.request, batches, has_room, death)
        self._send(entrant, process, given)

    def _reply_to(self, entrant: Entrant, process: Process) -> None:
        self.slots.set_state(entrant.run, computes=entrant.run.computes, is_talking=True)
        method, arguments = process.receive()
        if method == "fail":
            raise type(arguments[0])(str(arguments[0]))
        if method == "finish":
            answer = entrant.confirm(*arguments) if entrant.confirm else arguments[0]
            with self.slots.lock:
                entrant.run.process = None
            if answer.status != "UNKNOWN" and (purpose := self._purpose(entrant)):
                self.is_kept_warm = True
                self.formula.keep_warm(purpose, process)
            else:
                self.slots.give_back(process, self.formula.literals)
            self._end(entrant, answer)
        elif isinstance(reply := getattr(entrant, method)(*arguments), Future):
            entrant.reply = reply
            self.slots.set_state(entrant.run, computes=False)
            reply.add_done_callback(self._wake)
        else:
            self._send(entrant, process, reply)

    def _send(self, entrant: Entrant, process: Process, reply: object) -> None:
        entrant.reply = reply
        process.send(reply)
        self.slots.set_state(entrant.run, computes=not entrant.is_resting)

    @contextlib.contextmanager
    def _failing(self, entrant: Entrant) -> Iterator[None]:
        """One strategy's failure leaves the race to the others."""
        try:
            yield
        except (Superseded, DamagedJob):
            raise
        except InputError as error:  # No other would do better.
            self.answer = Answer(error=str(error))
        except OverBudget:
            self._end(entrant, Answer())
        except WrongAnswer as flaw:
            self.host.count("wrong_claims")
            log.warning("%s made a wrong claim, which is discarded: %s", entrant.task, flaw)
            self._end(entrant, Answer(error=f"an answer was withheld, because {flaw}"))
        except JobError as error:
            status = LIMITED if isinstance(error, LimitReached) else "UNKNOWN"
            self._end(entrant, Answer(status, error=str(error)))
        except ProcessDied as error:
            if isinstance(error, Crashed):
                self.host.count("crashes")
                log.warning("in %s, %s", entrant.task, error)
            entrant.deaths.append(str(error))
            self._stop([entrant])
            if len(entrant.deaths) == _TRIES:
                self._end(entrant, Answer(error=f"{error} ({_TRIES} times)"))

    def _end(self, entrant: Entrant, answer: Answer) -> None:
        if answer.status in ("SAT", "UNSAT") or entrant.task == self._winner:
            self.answer = answer
        elif is_copy(entrant.task) and self.starter.most_copies:
            self.starter.most_copies = {}  # The next would fare no better.
        elif not self._failure.error or (answer.error and entrant.task == PRIMARY):
            self._failure = answer
        if entrant.task == PRIMARY:
            self.starter.end_by(-math.inf)  # The others are all due now.
        elif entrant.strategy.schedule.leads:
            self.starter.end_lead()
        self._remove([entrant])

    def _remove(self, entrants: list[Entrant]) -> None:
        self._stop(entrants := entrants.copy())
        with self.slots.lock:
            for entrant in entrants:
                self.entrants.remove(entrant)
                self.slots.runs.remove(entrant.run)

    def _stop(self, entrants: list[Entrant]) -> None:
        processes = [entrant.run.process for entrant in entrants if entrant.run.process]
        with self.slots.lock:
            for entrant in entrants:
                entrant.run.process, entrant.run.computes = None, False
            for process in processes:
                process.kill()  # All at once, since each takes a while to free its memory.
        for entrant in entrants:
            entrant.release()
        for process in processes:
            process.discard()


class _OwnSlots:
    """For a race that has no other workers."""

    def __init__(self, race: Race) -> None:
        self._race = race

    def has_spare_slot(self) -> bool:
        return len(self._race.slots.runs) < self._race.slots.count

    def start(self, tasks: list[str], here: bool = False) -> None:
        for task in tasks:
            self._race.enter(task)

    def fill_spare_slots(self, most_copies: dict[str, int]) -> None:
        running = {entrant.task for entrant in self._race.entrants}
        for task in takewhile(lambda _: self.has_spare_slot(), copy_tasks(most_copies)):
            if task not in running:
                self._race.enter(task)

    def may_yet_answer(self, tasks: list[str]) -> bool:
        return False

    def needs_slot(self) -> bool:
        return False
