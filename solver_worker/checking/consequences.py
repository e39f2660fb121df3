"""What follows from the input by unit propagation. MiniSat's does the work, not a strategy's."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from amobus.formula.bounds import Bounds
from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows, ints, joined
from solver_worker.checking.original import Original


class Consequences:
    """It loads nothing until it is asked."""

    def __init__(self, original: Original, units: Ints) -> None:
        self._original, self._units, self._numbering = original, units, Numbering()

    def add(self, unit: int) -> None:
        self._solver.add_clause(self._renumbered([unit]))

    def has_clause(self, clause: Iterable[int]) -> bool:
        return not self._solver.propagate(self._renumbered(-literal for literal in clause))[0]

    def has_mutexes(self, pairs: Ints) -> bool:
        pairs = self._numbering.assign(pairs).reshape(-1, 2)
        probed, implied = 0, set()
        for first, second in pairs[np.argsort(pairs[:, 0])].tolist():
            if first != probed:  # One probe settles most pairs.
                probed, implied = first, set(self._solver.propagate([first])[1])
            if -second not in implied and self._solver.propagate([first, second])[0]:
                return False
        return True

    def _renumbered(self, literals: Iterable[int]) -> list[int]:
        renumbered: list[int] = self._numbering.assign(ints(literals)).tolist()
        return renumbered

    @cached_property
    def _solver(self) -> Any:
        from pysat.solvers import Minisat22

        original, solver = self._original, Minisat22()
        mutexes = Rows.uniform(-joined(batch.mutexes for batch in original.batches), 2)
        for rows in (*original.clauses, mutexes, Rows.uniform(self._units, 1)):
            solver.append_formula(rows.map(self._numbering.assign))
        for rows in original.groups:
            for group in rows.map(self._numbering.assign):
                solver.append_formula(self._at_most_one(group))
        bounds = Bounds(original.bounds, original.limits)
        for rows in bounds.clauses(self._numbering.assign, self._numbering.fresh):
            solver.append_formula(rows)
        return solver

    def _at_most_one(self, group: list[int]) -> Iterator[list[int]]:
        """It propagates all that the group's pairs would."""
        yield from ([-literal] for literal, times in Counter(group).items() if times > 1)
        for earlier, literal in enumerate(group, self._numbering.fresh(len(group) + 1)):
            yield from ([-earlier, -literal], [-earlier, earlier + 1], [-literal, earlier + 1])
