"""The formula in a SAT solver, with a literal for each soft clause. Good models are passed on."""

from collections import Counter
from typing import Any

import numpy as np

from amobus.formula.rows import Ints, ints
from amobus.wire.totals import Objective
from solver_worker.optimising.reporter import Reporter

_CONFLICTS_PER_POLL = 2000


class Oracle:
    def __init__(
        self, reporter: Reporter, pysat: Any, objective: Objective, variables: Ints
    ) -> None:
        """The objective has no weight of 0, and is in the solver's numbers for these variables."""
        self.reporter, self._objective, self._variables = reporter, objective, variables
        self.pysat = pysat
        self.last = len(variables) - 1
        self.weights: Counter[int] = Counter()  # What it costs to make a literal false.
        self._names = ints(map(self._name, objective.clauses, objective.weights.tolist()))
        self._soft = ints(self.weights)
        self._is_true = np.zeros(self.last + 1, np.bool_)  # In the last model, by number.

    def solve(self, assumptions: list[int], conflicts: int) -> bool | None:
        self.pysat.conf_budget(conflicts)
        verdict: bool | None = self.pysat.solve_limited(assumptions)
        if verdict:
            self._note(np.array(self.pysat.get_model() or [], np.int32))
        self.reporter.poll()
        return verdict

    def decide(self, assumptions: list[int]) -> bool:
        """However long it takes. The bound so far does not wait for that."""
        conflicts = _CONFLICTS_PER_POLL
        while (verdict := self.solve(assumptions, conflicts)) is None:
            self.reporter.poll(at_once=True)
            conflicts += conflicts // 2
        return verdict

    def has_a_model(self) -> bool:
        """If not, that is reported."""
        if self.reporter.model is None and not self.decide([]):
            self.reporter.raise_bound(self.reporter.cost)
            return False
        return True

    def met(self) -> list[int]:
        """The soft literals that are true in the last model."""
        met: list[int] = self._soft[self._is_true[np.abs(self._soft)] == (self._soft > 0)].tolist()
        return met

    def best_model(self) -> list[int]:
        """As assumptions. The literals of the soft clauses that it satisfies are among them."""
        assert self.reporter.model is not None
        is_true, soft = np.isin(self._variables, self.reporter.model), self._objective.clauses
        numbers = np.flatnonzero(self._variables)
        is_met = ~soft.all(is_true[np.abs(soft.literals)] != (soft.literals > 0))
        named = self._names[is_met]
        return [*np.where(is_true[numbers], numbers, -numbers).tolist(), *named.tolist()]

    def _name(self, clause: list[int], weight: int) -> int:
        """A literal that implies the clause."""
        if len(clause) != 1:
            self.last += 1
            self.pysat.add_clause([*clause, -self.last])
        literal = clause[0] if len(clause) == 1 else self.last
        self.weights[literal] += weight
        return literal

    def _note(self, model: Ints) -> None:
        is_true, soft = self._is_true, self._objective.clauses.literals
        is_true[:] = False
        is_true[model[(model > 0) & (model < len(is_true))]] = True
        if self._objective.cost(is_true[np.abs(soft)] == (soft > 0)) < self.reporter.cost:
            self.reporter.offer(self._variables[is_true[: len(self._variables)]])
