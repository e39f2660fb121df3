"""What a strategy sees from its process: the formula, and the race that it is in."""

import contextlib
import math
import signal
import socket
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

from amobus.formula.rows import ints
from amobus.system.heap import trim_heap
from amobus.wire.messages import Request
from solver_worker.analysis.analysis import Analysis, analyse
from solver_worker.analysis.problem import Problem
from solver_worker.building.assembly import Reencoding, find_cover
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Checker
from solver_worker.checking.conditioning import Conditioned, condition
from solver_worker.checking.original import Original
from solver_worker.processes.shared_memory import Arena, receive, send
from solver_worker.rewriting.conjunctions import MOST_LITERALS
from solver_worker.rewriting.encodings import recover_encodings
from solver_worker.rewriting.steps import Rewritten
from solver_worker.solvers.interface import SatSolver

T = TypeVar("T")

COVERS = ("cliques", "cover")  # The parts that a host may make: as found, and encoded.
LARGE_LITERALS = 250_000  # Past these, delays grow in proportion, as loading does.
_SHARE_AT_GLUE_1, _LEAST_GLUE, _MEASURING_PERIOD = 256, 4, 0.1


class Boost(NamedTuple):
    """A larger share, for so many seconds on a slot or until the strategy asks for another."""

    share: int = 1
    seconds: float = math.inf


NO_BOOST = Boost(seconds=0)


class RaceLine:
    """Each call goes to the method of its name in portfolio/entrant.py, and waits for the reply."""

    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel

    def __getattr__(self, method: str) -> Callable[..., Any]:
        def call(*arguments: object) -> Any:
            send(self._channel, (method, arguments))
            return receive(self._channel)

        return call


class GivenFormula:
    """The input, and what is derived from it. The first to need a part makes it for all."""

    def __init__(
        self, race: RaceLine, original: Original, request: Request, encodes: bool, has_room: bool
    ) -> None:
        """With room, the machine can spare the memory that the strategy's schedule asks for."""
        self.original, self.request, self.has_room = original, request, has_room
        self.is_conditioned = False  # Then the assumptions are facts, and the request has none.
        self.statistics = original.tally.statistics()  # With the cover, once that is known.
        self._race, self._input, self._asked, self._encodes = race, original, request, encodes
        self._assumed, self._parts = request.assumptions.tobytes(), dict[str, Any]()

    def condition(self) -> None:
        self.original, self.is_conditioned = self._conditioned().original, True
        self.request = replace(self.request, assumptions=ints())

    def guarded_mutexes(self) -> int:
        """How many more clauses would be mutexes, if the assumptions were facts."""
        return self._conditioned().original.tally.mutexes - self.original.tally.mutexes

    def problem(self) -> Problem:
        """With the assumptions as facts. Without room, it leaves the mutexes and groups out."""
        original = self._conditioned().original
        original = original if self.has_room else original.without_mutexes()
        return self._part("problem", (self._assumed, self.has_room), Problem.of, original)

    def analysis(self) -> Analysis:
        return self._part("analysis", (self._assumed, self.has_room), analyse, self.problem())

    @property
    def may_rewrite(self) -> bool:
        original = self._conditioned().original
        is_plain = not (original.groups or len(original.bounds))
        return is_plain and self.has_room and original.tally.literals <= MOST_LITERALS

    def recovered(self) -> Rewritten:
        """With the assumptions as facts, and the mutexes in place of encoded AMOs."""
        whole = Rewritten((self._conditioned().original,))
        if not self.may_rewrite:
            return whole
        given = (whole.formula, self.problem())
        # In a list, since a part that is None is made again.
        (step,) = self._part("recovered", self._assumed, lambda: [recover_encodings(*given)])
        return whole.after(step)

    def cover(self, as_conditioned: bool = False) -> Reencoding:
        """Cliques are substituted only for a strategy that needs them to be."""
        request = self._asked
        options = (request.detector, request.encoding_options)
        if (self.is_conditioned or as_conditioned) and (own := self._conditioned()).needs_own_cover:
            key = (own.fingerprint, options)
            cover = self._part("own cover", key, find_cover, own.original.batches, request)
        else:
            given = (self._input.batches, request, self._encodes)
            cover = self._part(COVERS[self._encodes], options, find_cover, *given)
        if not as_conditioned:
            self.statistics = cover.statistics(self.original.tally.statistics())
            self._race.note_cover(self.statistics)
        return cover

    def _conditioned(self) -> Conditioned:
        if not self._assumed:
            return Conditioned(self._input)
        assumptions = self._asked.assumptions
        return self._part("conditioned", self._assumed, condition, self._input, assumptions)

    def _part(self, kind: str, key: Hashable, make: Callable[..., T], *given: object) -> T:
        while kind not in self._parts:
            if (part := self._race.part(kind, key)) is True:
                self._race.made(part := Arena().share(make(*given)))
                trim_heap()
            if part is not None:
                self._parts[kind] = part
        return self._parts[kind]  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Context:
    task: str  # Its name among the request's strategies.
    asked: Request  # With its assumptions, also once those are facts of the formula.
    formula: GivenFormula
    race: RaceLine
    checker: Checker
    cpu_before: float = field(default_factory=time.process_time)

    @property
    def request(self) -> Request:
        return self.formula.request

    def note_loaded(self) -> None:
        self.race.note_loaded(time.process_time() - self.cpu_before)

    def wait(self, delay: float) -> None:
        """Off its slot, before a dear step. The delay grows with the formula."""
        self.rest(delay * max(1, self.formula.original.tally.literals / LARGE_LITERALS))

    def rest(self, seconds: float) -> None:
        self.race.rest(True)
        time.sleep(seconds)
        self.race.rest(False)

    @contextlib.contextmanager
    def share_by_progress(self, solver: SatSolver, weight: int = 1) -> Iterator[None]:
        """Around a search. The lower the glue of a learnt clause, the more of it that cuts off."""
        is_over = threading.Event()

        def measure() -> None:
            while not is_over.wait(_MEASURING_PERIOD):
                if glue := solver.glue():
                    share = round(weight * _SHARE_AT_GLUE_1 / max(glue, _LEAST_GLUE))
                    self.race.set_share(max(share, 1))

        (thread := threading.Thread(target=measure, daemon=True)).start()
        try:
            yield
        finally:
            is_over.set()
            thread.join()

    def share(self, instance: Instance) -> None:
        """Starts it from the formula's learnt clauses, and has it trade them where that can pay."""
        # What it learns would rest on the assumptions, or what it imports would lack a proof.
        if not (self.formula.is_conditioned or self.request.proof):
            imports = instance.solver.backend.imports_learnt
            if (entries := self.race.entries_to_share(imports)) is not None:
                start = self.race.join(instance.shared_numbers(entries), imports)
                instance.share(start, self.race.trade)


@contextlib.contextmanager
def cpu_limit(seconds: float) -> Iterator[None]:
    """Past it the strategy ends with no answer. Wall time would run on while it is paused."""
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    yield
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
