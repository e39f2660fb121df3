"""Collects a request's results as they come."""

import dataclasses
import time
from collections.abc import Callable
from typing import BinaryIO

from amobus.errors import JobError, LimitReached, TimedOut
from amobus.wire.messages import (
    LIMITED,
    Answer,
    Best,
    Incumbent,
    LowerBound,
    Message,
    Progress,
    ProofChunk,
    Statistics,
)


def until(deadline: float) -> Callable[[], None]:
    def check() -> None:
        if time.monotonic() >= deadline:
            raise TimedOut

    return check


@dataclasses.dataclass
class Results:
    proof: BinaryIO | None = None
    on_progress: Callable[[Statistics | Progress], None] = lambda result: None
    on_best: Callable[[Best], None] = lambda best: None  # For each better model and bound.
    best: Best = dataclasses.field(default_factory=Best)
    _answer: Answer = dataclasses.field(default_factory=Answer)
    _statistics: Statistics | None = None
    _chunks: int = 0

    def note(self, result: Message) -> None:
        if isinstance(result, Statistics | Progress):
            self._statistics = result if isinstance(result, Statistics) else self._statistics
            self.on_progress(result)
        elif isinstance(result, ProofChunk) and self.proof is not None:
            if result.index == 0 and self._chunks:
                _start_over(self.proof)
                self._chunks = 0
            if result.index == self._chunks:
                self.proof.write(result.text)
                self._chunks += 1
        elif isinstance(result, Incumbent | LowerBound):
            self.replace_best(self.best.after(result))
        elif isinstance(result, Answer):
            self._answer = result
            if (cost := result.optimum) is not None:
                best = self.best.after(Incumbent(cost, result.model))
                self.replace_best(best if best.bound.cost == cost else best.after(LowerBound(cost)))

    def replace_best(self, best: Best) -> None:
        before, self.best = self.best, best
        if best.incumbent is not before.incumbent or best.bound.cost != before.bound.cost:
            self.on_best(best)

    def answer(self) -> Answer:
        """UNKNOWN if none has come."""
        answer = self._answer
        if answer.error:
            raise (LimitReached if answer.status == LIMITED else JobError)(answer.error)
        if answer.status == "UNSAT" and self._chunks != answer.proof_chunks:
            raise JobError("a part of the proof was lost on the way: ask again")
        if self._statistics and (not answer.encoding or not len(answer.statistics.clique_sizes)):
            return dataclasses.replace(answer, statistics=self._statistics)
        return answer


def _start_over(proof: BinaryIO) -> None:
    # Only a file that was created for it ("x") surely holds nothing but the proof.
    if not (proof.seekable() and "x" in getattr(proof, "mode", "x")):
        raise JobError("the proof began anew after a part was written: ask again")
    proof.seek(0)
    proof.truncate()
