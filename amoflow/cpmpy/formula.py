"""A `Solver` that takes clauses with constants in them, many at a time."""

import time
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amobus.formula.rows import Ints
from amoflow.solver.api import Solver

TRUE, FALSE = 1, -1

# Literals that are added to each clause of a constraint, so that any of them switches it off.
Guard = tuple[int, ...]
# What a literal must do for what it stands for: imply it, follow from it, or both.
IMPLIES, FOLLOWS, BOTH = 1, -1, 0


class Formula(Solver):
    def __init__(self, **options: Any) -> None:
        super().__init__([[TRUE]], **options)
        self._names: dict[Hashable, int] = {}
        self._defined: set[int] = set()  # The names that imply what they stand for, either sign.

    def fresh(self, count: int) -> Ints:
        numbers = self.new_variables(count)
        return np.arange(numbers.start, numbers.stop, dtype=np.int32)

    def require(self, *literals: int) -> None:
        if TRUE not in literals:
            self.add_clause([literal for literal in literals if literal != FALSE])

    def require_each(self, *columns: ArrayLike) -> None:
        """A clause for each row of the columns, which are broadcast."""
        matrix = np.zeros((*np.broadcast(*columns).shape, len(columns) + 1), np.int32)
        for place, column in enumerate(columns):
            matrix[..., place] = column
        tokens = matrix[(matrix != TRUE).all(axis=-1)].ravel()
        self._store.add_clauses(tokens[tokens != FALSE])

    def at_most(self, terms: Iterable[tuple[int, int]], bound: int, guard: Guard = ()) -> None:
        """The terms are pairs of a positive weight and a literal."""
        listed = [term for term in terms if term[1] != FALSE]
        bound -= sum(weight for weight, literal in listed if literal == TRUE)
        listed = [term for term in listed if term[1] != TRUE]
        if (excess := sum(weight for weight, _ in listed) - bound) > 0 and TRUE not in guard:
            self.add_linear([*listed, *((-excess, x) for x in guard if x != FALSE)], "<=", bound)

    def name(self, key: Hashable, sense: int, define: Callable[[bool, Guard], None]) -> int:
        """A literal for a condition. `define` requires that it holds, or that it does not."""
        if (name := self._names.get(key)) is None:
            name = self._names[key] = self.new_variables(1)[0]
        for literal in (name, -name) if sense == BOTH else (sense * name,):
            if literal not in self._defined:
                define(literal > 0, (-literal,))
                self._defined.add(literal)
        return name

    def all_of(self, literals: Iterable[int], sense: int = BOTH) -> int:
        parts = frozenset(literals) - {TRUE}
        if FALSE in parts or len(parts) < 2:
            return FALSE if FALSE in parts else next(iter(parts), TRUE)

        def define(holds: bool, guard: Guard) -> None:
            for clause in [[x] for x in parts] if holds else [[-x for x in parts]]:
                self.require(*guard, *clause)

        return self.name(parts, sense, define)

    def any_of(self, literals: Iterable[int], sense: int = BOTH) -> int:
        return -self.all_of((-literal for literal in literals), -sense)

    @property
    def may_share(self) -> bool:
        """Whether its options let another formula be solved at the same time."""
        return not (self._calls.options.repeatable or self._calls.options.cores == 1)

    @property
    def conflicts(self) -> int:
        return self.accum_stats().get("conflicts", 0)

    def solve_within(
        self, assumptions: Sequence[int], conflicts: int | None, seconds: float
    ) -> bool | None:
        """It can be interrupted. With a limit on conflicts, it stays in this process."""
        deadline = time.monotonic() + seconds
        if conflicts and not self._calls.own.load(deadline):
            return None
        if conflicts or self._calls.own.settings.budgets:
            self.conf_budget(conflicts or -1)
        return self._solve(assumptions, deadline, True)
