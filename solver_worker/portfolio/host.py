"""What a race needs from its surroundings."""

from concurrent.futures import Future
from typing import Literal, Protocol

from amobus.wire.messages import Best, CubeEvent, Incumbent, LearntClauses, LowerBound, Message
from solver_worker.building.assembly import Reencoding

Counted = Literal["crashes", "wrong_claims", "clauses_exported", "clauses_imported"]


class CubeLog(Protocol):
    """One cube worker's view of what all tell each other. It outlives them and their request."""

    def exchange(self, event: CubeEvent | None, refuted_share: float) -> list[CubeEvent]:
        """Adds the event, and returns all events since the last call."""

    def wait(self) -> float:
        """It may wait a short while for another event. Returns the seconds since the last one."""

    def add_lemmas(self, packed: bytes) -> None:
        """For a proof. They follow from its earlier ones and the cores that it has seen."""

    def next_lemmas(self) -> bytes:
        """Those of all workers, in an order in which they can be checked. Empty at the end."""


class LearntLog(Protocol):
    """The latest learnt clauses of other races on the formula, and the best of all so far."""

    def exchange(self, batch: LearntClauses | None, imported: int = 0) -> list[LearntClauses]: ...

    def keep(self, best: LearntClauses, period: float) -> None: ...

    def kept(self) -> list[LearntClauses]: ...


class Host(Protocol):
    entries: int  # The size of the input, which tells an earlier one from a later.
    keeps_clauses: bool  # A later request may start from what this one learns.

    def check(self) -> None:
        """Raises once the answer is no longer wanted."""

    def emit(self, result: Message, /) -> None:
        """Statistics, progress, or a part of the proof."""

    def count(self, what: Counted, amount: int = 1) -> None: ...

    def cover(self, encodes: bool) -> Future[Reencoding] | None:
        """None leaves it to the strategy's own process."""

    def improve(self, incumbent: Incumbent | None, bound: LowerBound | None) -> Best | None:
        """The best of all. None if a model costs less than a lower bound, which is dropped."""

    def previous_best(self) -> Best:
        """A model of the last request, and its bound if that still holds."""

    def cubes(self, layout: str) -> CubeLog:
        """Workers that give a layout meet only those with the same."""

    def learnt(self) -> LearntLog: ...


class Workers(Protocol):
    """Where a request's other strategies run. On another worker, each is a race of its own."""

    def has_spare_slot(self) -> bool: ...

    def start(self, tasks: list[str], here: bool = False) -> None:
        """On this worker if `here`, since it may hold their warm processes."""

    def fill_spare_slots(self, most_copies: dict[str, int]) -> None: ...

    def may_yet_answer(self, tasks: list[str]) -> bool:
        """For a primary that has ended."""

    def needs_slot(self) -> bool:
        """Whether this run is a copy that should give its slot to another task."""
