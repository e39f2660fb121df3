"""A race's side of one strategy: each public method answers a call from the strategy's process."""

import time
from collections.abc import Callable, Collection, Hashable
from concurrent.futures import Future
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from amobus.formula.rows import Rows, ints
from amobus.wire.keys import PRIMARY
from amobus.wire.messages import (
    Answer,
    Best,
    Incumbent,
    Input,
    LowerBound,
    Message,
    ProofChunk,
    Statistics,
)
from solver_worker.checking.original import WrongAnswer
from solver_worker.portfolio.exchange import Exchange
from solver_worker.portfolio.formula import Formula
from solver_worker.portfolio.local_host import LocalHost
from solver_worker.portfolio.slots import Run
from solver_worker.processes.process import warn_once
from solver_worker.sharing.numbers import SharedNumbers
from solver_worker.strategies import PORTFOLIO
from solver_worker.strategies.context import COVERS, Boost
from solver_worker.strategies.interface import Strategy

if TYPE_CHECKING:
    from solver_worker.portfolio.race import Race


class Entrant:
    """A method that returns a Future has the strategy wait, off its slot, for the result."""

    def __init__(self, race: "Race", task: str, strategy: Strategy, run: Run) -> None:
        self._race, self._host = race, race.host
        self.task, self.strategy, self.run = task, strategy, run
        self.deaths, self.is_resting = list[str](), False
        self.confirm: Callable[..., Answer] | None = None  # Unless its process has done that.
        self.reply: Any = None  # The last, which is kept until the next call.
        self.races: dict[int, Race] = {}
        self.exchange: Exchange | None = None
        self._making: list[Future[Any]] = []
        self._known_model: Incumbent | None = None

    def release(self) -> None:
        """Of all that its process had begun."""
        while self._making:
            self.made(None)
        self.finished_races(())
        if self.exchange:
            self.exchange.leave(self.task)
        self.reply = self.exchange = self._known_model = self.confirm = None
        self.is_resting = False

    def warn(self, text: str) -> None:
        warn_once(text)

    def emit(self, result: Message) -> None:
        if isinstance(result, ProofChunk):
            self._race.declare_winner(self)
        self._host.emit(result)

    def rest(self, is_resting: bool) -> None:
        self.is_resting = is_resting

    def boost(self, boost: Boost) -> None:
        self.run.boost = boost

    def end_lead(self) -> None:
        self._race.starter.end_lead()

    def set_share(self, share: int) -> None:
        self.run.schedule = self.run.schedule._replace(share=share)

    def note_cover(self, statistics: Statistics) -> None:
        if self.task == PRIMARY:
            self._race.starter.note_cover(time.monotonic())
            self._host.emit(statistics)  # The client then has these whoever wins, or if none does.

    def note_loaded(self, cpu_seconds: float) -> None:
        if self.task == PRIMARY:
            self._race.starter.note_loaded(time.monotonic(), cpu_seconds)

    def part(self, kind: str, key: Hashable) -> Future[Any] | bool:
        """True if this strategy is to make it. The result is None if another has failed to."""
        future, is_maker = self._race.formula.part(kind, key)
        if not is_maker:
            return future
        self._making.append(future)
        if kind in COVERS and (fetched := self._host.cover(kind == COVERS[True])):
            self._making.pop()
            settle = future.set_result
            fetched.add_done_callback(lambda f: settle(None if f.exception() else f.result()))
            return fetched
        self.run.makes_part = True
        return True

    def made(self, part: object) -> None:
        self._making.pop().set_result(part)
        self.run.makes_part = bool(self._making)

    def remember(self, refutation: Answer) -> None:
        """For later requests, whose primary would start cold and lose again."""
        self._race.formula.leftovers.refutations.appendleft((self._race.formula.held, refutation))

    def entries_to_share(self, imports: bool) -> int | None:
        """The size of the input, if there may be learnt clauses for it."""
        return self._host.entries if imports or self._host.keeps_clauses else None

    def join(self, numbers: SharedNumbers, imports: bool) -> Rows:
        leftovers, key = self._race.formula.leftovers, (self.run.request, numbers.identity)
        with leftovers.lock:
            exchange = leftovers.exchanges.get(key) or Exchange(self._host, numbers)
            leftovers.exchanges[key] = exchange
        start, self.exchange = exchange.join(self.task, imports), exchange if imports else None
        exchange.step()  # Which counts those clauses.
        return start

    def trade(self, learnt: Rows, imported: int) -> Rows:
        return self.exchange.trade(self.task, learnt, imported) if self.exchange else Rows()

    def open_cubes(self, layout: str) -> None:
        self._cubes = self._host.cubes(layout)

    def cubes(self, method: str, *arguments: object) -> object:
        return getattr(self._cubes, method)(*arguments)

    def needs_slot(self) -> bool:
        return self._race.workers.needs_slot()

    def previous_best(self) -> Best:
        return self._host.previous_best() if self.task == PRIMARY else Best()

    def improve(self, incumbent: Incumbent | None, bound: LowerBound | None) -> Best:
        """The best of all, without a model that the strategy has been sent before."""
        if (best := self._host.improve(incumbent, bound)) is None:
            raise WrongAnswer("a lower bound is above the cost of a model")
        is_known, self._known_model = best.incumbent is self._known_model, best.incumbent
        return Best(bound=best.bound) if is_known else best

    def start_race(self, name: int, batches: list[Input]) -> None:
        """On the same slots. This race bounds the loss, as a client's own solver would."""
        outer = self._race
        changes: dict[str, Any] = {"minimises": False, "keep_warm": False, "client_solves": True}
        request = replace(outer.request, strategy=PORTFOLIO, assumptions=ints(), **changes)
        host = LocalHost(len(batches), request)
        self.races[name] = type(outer)(
            Formula(batches), request, host, outer.slots, owner=outer.owner
        )

    def finished_races(self, wanted: Collection[int]) -> dict[int, Answer]:
        """It ends those that are not wanted."""
        answers = {name: r.answer for name, r in self.races.items() if r.answer and name in wanted}
        for name in [name for name in self.races if name in answers or name not in wanted]:
            self.races.pop(name).close()
        return answers
