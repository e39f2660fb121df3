"""A call that minimises. The backend works, and the caller's thread hears of each model."""

import copy
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from amobus.errors import AmoflowError
from amoflow.clause_store.store import ClauseStore
from amoflow.requests.replies import Solution
from amoflow.solver.routes import Routes
from amoflow.solver.threads import Call
from solver_worker.solvers.interface import Outcome

_REPEATABLE = {"strategy": "plain"}  # It runs alone, so nothing depends on the clock.


def minimise(
    calls: Routes,
    assumptions: list[int],
    deadline: float,
    on_improvement: Callable[[Solution], object] | None,
) -> tuple[Solution, Outcome]:
    """The assumptions and the outcome are in the store's numbers, the solution in the program's."""
    store, news, solution = calls.store, deque[Solution](), Solution()
    calls.record.calls, calls.record.last, size = calls.record.calls + 1, None, store.size
    call = Call(deadline, lambda: store.closed or calls.interrupted)
    changes = _REPEATABLE if calls.options.repeatable else {}

    def note(best: Solution) -> None:
        news.append(best)
        call.wake()

    try:
        asked = calls.remote.ask(call, assumptions, note, minimises=True, **changes)
        while True:
            call.wait(lambda: bool(news) or asked.done)
            is_done, is_over = asked.done, call.is_over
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
        call.is_unattended = True
    store.refuse_if_closed()
    return solution, calls.remote.accept(asked.result() if is_done else None)


def _after(calls: Routes, before: Solution, best: Solution, assumptions: list[int]) -> Solution:
    store = calls.store
    if best.model is None:
        return best
    if not store.shared:
        if best.cost == before.cost:
            return replace(before, bound=best.bound)
        calls.check.confirm(best.model, assumptions)
        if _cost(store, best.model) != best.cost:
            raise AmoflowError("a model does not cost what was said, so it is withheld")
    return replace(best, model=store.model(best.model, assumptions))


def _cost(store: ClauseStore, model: list[int]) -> int:
    true = set(model)
    return sum(clause.weight for clause in store.soft if true.isdisjoint(clause.literals))
