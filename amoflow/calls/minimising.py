"""A call that minimises. The pipeline works, and the caller's thread hears of each model."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from amobus.errors import AmoflowError
from amoflow.calls.dispatcher import Dispatcher
from amoflow.calls.race import Race
from amoflow.clause_store.store import ClauseStore
from solver_worker.solvers.interface import UNKNOWN, Outcome

if TYPE_CHECKING:
    from amobus.store.best import Best

_REPEATABLE = "plain"  # It runs alone, so nothing depends on the clock.


@dataclass(frozen=True)
class Solution:
    """The best model so far and its cost, or None for both. No model costs less than `bound`."""

    cost: int | None = None
    bound: int = 0
    model: list[int] | None = field(default=None, repr=False)

    @property
    def optimal(self) -> bool:
        return self.cost == self.bound


def minimise(
    calls: Dispatcher,
    assumptions: list[int],
    deadline: float,
    on_improvement: Callable[[Solution], object] | None,
) -> tuple[Solution, Outcome]:
    """The assumptions and the outcome are in the store's numbers, the solution in the program's."""
    store, news, solution = calls.store, deque["Best"](), Solution()
    calls.record.calls, calls.record.last, size = calls.record.calls + 1, None, store.size
    race = Race(deadline, lambda: store.closed or calls.interrupted)
    changes: dict[str, Any] = {"minimises": True}
    if calls.options.repeatable:
        changes["strategy"] = _REPEATABLE

    def note(best: Best) -> None:
        news.append(best)
        race.waker.wake()

    try:
        asked = calls.remote.pipeline.ask(assumptions, changes, deadline, race.waker, note)
        while True:
            race.waker.wait(lambda: bool(news) or asked.done or race.is_over, deadline)
            is_done, is_over = asked.done, race.is_over
            for _ in range(len(news)):
                before, solution = solution, _after(calls, solution, news.popleft(), assumptions)
                is_news = solution.cost not in (None, before.cost)
                if on_improvement and is_news and not calls.interrupted:
                    on_improvement(replace(solution, model=copy.copy(solution.model)))
                    store.refuse_if_closed()
                    if store.size != size:
                        raise AmoflowError("on_improvement added to the solver: minimize again")
            if is_done or is_over:
                break
    finally:
        race.waker.is_unattended = True
    store.refuse_if_closed()
    reply = asked.result() if is_done else None
    return solution, calls.remote.accept(*reply) if reply else UNKNOWN


def _after(calls: Dispatcher, before: Solution, best: Best, assumptions: list[int]) -> Solution:
    if best.incumbent is None:
        return Solution(bound=best.bound.cost)
    if best.incumbent.cost == before.cost and not calls.store.shared:
        return Solution(before.cost, best.bound.cost, before.model)
    store, numbers = calls.store, best.incumbent.model.tolist()
    if not store.shared:
        calls.check.confirm(numbers, assumptions)
        if _cost(store, numbers) != best.incumbent.cost:
            raise AmoflowError("a model does not cost what was said, so it is withheld")
    return Solution(best.incumbent.cost, best.bound.cost, store.model(numbers, assumptions))


def _cost(store: ClauseStore, model: list[int]) -> int:
    true = set(model)
    return sum(clause.weight for clause in store.soft if true.isdisjoint(clause.literals))
