"""What follows from the input. MiniSat does the work, and no strategy's own code."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from amobus.formula.bounds import Bounds
from amobus.formula.numbering import Numbering, Variables
from amobus.formula.rows import Ints, Rows, ints
from solver_worker.checking.original import Original


class Minisat:
    """It takes and gives the input's numbers, however large those are."""

    def __init__(self, *clauses: Rows) -> None:
        from pysat.solvers import Minisat22

        self.pysat, self.numbering = Minisat22(), Numbering()
        for rows in clauses:
            self.pysat.append_formula(rows.map(self.numbering.assign))

    def add_bounds(self, bounds: Bounds) -> None:
        for rows in bounds.clauses(Variables(self.numbering.assign, self.numbering.fresh)):
            self.pysat.append_formula(rows)

    def numbers(self, literals: Iterable[int]) -> list[int]:
        numbers: list[int] = self.numbering.assign(ints(literals)).tolist()
        return numbers

    def solve(self, assumptions: Iterable[int], conflicts: int = -1) -> bool | None:
        self.pysat.conf_budget(conflicts)
        verdict: bool | None = self.pysat.solve_limited(self.numbers(assumptions))
        return verdict

    def model(self) -> Ints:
        return self.numbering.restore(ints(self.pysat.get_model()))


class Consequences:
    """By unit propagation. It loads nothing until it is asked."""

    def __init__(self, original: Original, units: Ints) -> None:
        self._original, self._units = original, units

    def add(self, unit: int) -> None:
        self._solver.pysat.add_clause(self._solver.numbers([unit]))

    def has_clause(self, clause: Iterable[int]) -> bool:
        return not self._solver.pysat.propagate(self._solver.numbers(-x for x in clause))[0]

    def has_mutexes(self, pairs: Ints) -> bool:
        if not len(pairs):
            return True
        pairs, propagate = self._solver.numbering.assign(pairs), self._solver.pysat.propagate
        probed, implied = 0, set()
        for first, second in pairs.reshape(-1, 2)[np.argsort(pairs[0::2])].tolist():
            if first != probed:  # One probe settles most pairs.
                probed, implied = first, set(propagate([first])[1])
            if -second not in implied and propagate([first, second])[0]:
                return False
        return True

    @cached_property
    def _solver(self) -> Minisat:
        original, groups = self._original, Rows.join(self._original.groups)
        # As pairs, a group would make a literal that it lists twice false at once.
        repeated = groups.literals[~groups.are_first()]
        units = (Rows.uniform(literals, 1) for literals in (self._units, -repeated))
        solver = Minisat(*original.clauses, Rows.uniform(-original.mutexes(), 2), *units)
        solver.add_bounds(original.declared)
        return solver
