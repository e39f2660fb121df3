"""What a Solver hears from its backend, in plain lists: NumPy would start threads of its own."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from amobus.wire.messages import Answer, Best

Check = Callable[[], None]  # Raises when the caller has had enough.


@dataclass(frozen=True)
class Solution:
    """The best model so far and its cost, or None for both. No model costs less than `bound`."""

    cost: int | None = None
    bound: int = 0
    model: list[int] | None = field(default=None, repr=False)

    @property
    def optimal(self) -> bool:
        return self.cost == self.bound


def solution_of(best: Best) -> Solution:
    if best.incumbent is None:
        return Solution(bound=best.bound.cost)
    return Solution(best.incumbent.cost, best.bound.cost, best.incumbent.model.tolist())


class Reply(NamedTuple):
    verdict: bool | None
    literals: list[int]  # The model or the core.
    winner: tuple[str, str]  # The strategy and the solver.
    is_reencoded: bool
    is_counted: bool  # It has a certificate.
    variables: int
    proof: bytes
    pickled: bytes

    @staticmethod
    def of(answer: Answer, proof: bytes) -> Reply:
        verdict = {"SAT": True, "UNSAT": False}.get(answer.status)
        literals = (answer.model if verdict else answer.core).tolist()
        kind = (answer.strategy, answer.solver), bool(answer.encoding), bool(answer.certificate)
        return Reply(
            verdict, literals, *kind, answer.statistics.variables, proof, pickle.dumps(answer)
        )

    @property
    def answer(self) -> Answer:
        answer: Answer = pickle.loads(self.pickled)
        return answer
