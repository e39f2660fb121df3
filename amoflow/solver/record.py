"""Who answered a Solver's calls, and what its backend found."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from amoflow.clause_store.store import ClauseStore

if TYPE_CHECKING:
    from amoflow.requests.replies import Reply

IN_PROCESS = "process"


class Record:
    def __init__(self) -> None:
        self.calls = 0
        self.last: tuple[str, str] | None = None  # The strategy and the solver.
        self.reply: Reply | None = None  # The backend's latest.
        self.last_variable = 0  # Of what the store lacks, as last seen.
        self._wins: dict[str, int] = {}

    def credit(self, strategy: str, solver: str) -> None:
        self._wins[strategy] = self._wins.get(strategy, 0) + 1
        self.last = strategy, solver

    def as_json(self, store: ClauseStore) -> dict[str, Any]:
        found: dict[str, Any] = {"variables": store.last_variable, "mutexes": store.mutexes}
        if self.reply:
            from amoflow.output.summary import as_json, stage_seconds

            statistics = (answer := self.reply.answer).statistics
            seconds = stage_seconds(statistics, 0, solve=answer.solver_seconds)
            found = as_json(statistics, seconds) | ({} if store.shared else found)
        winner = self.last and {"strategy": self.last[0], "solver": self.last[1]}
        return {"calls": self.calls, "answers": dict(self._wins), "winner": winner, **found}
