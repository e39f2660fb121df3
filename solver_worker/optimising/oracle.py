"""The formula in a SAT solver, with a literal for each soft clause. Good models are passed on."""

from collections import Counter
from typing import Any

import numpy as np

from amobus.formula.rows import Ints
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
        self.definitions: list[list[int]] = []  # Of the literals that stand for longer clauses.
        for clause, weight in zip(objective.clauses, objective.weights.tolist(), strict=True):
            self.weights[self._name(clause)] += weight
        pysat.append_formula(self.definitions)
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

    def _name(self, clause: list[int]) -> int:
        """A literal that implies the clause."""
        if len(clause) == 1:
            return clause[0]
        self.last += 1
        self.definitions.append([*clause, -self.last])
        return self.last

    def _note(self, model: Ints) -> None:
        is_true, soft = self._is_true, self._objective.clauses.literals
        is_true[:] = False
        is_true[model[(model > 0) & (model < len(is_true))]] = True
        if self._objective.cost(is_true[np.abs(soft)] == (soft > 0)) < self.reporter.cost:
            self.reporter.offer(self._variables[is_true[: len(self._variables)]])
