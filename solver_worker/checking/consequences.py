"""Checks what is said to follow from the input. MiniSat does the work, and no strategy's code."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from amobus.formula.numbering import Numbering, Variables
from amobus.formula.rows import Ints, Longs, Rows, are_missing, ints, pair_keys
from amobus.sums.bounds import Bounds
from solver_worker.checking.original import Original, WrongAnswer


class Minisat:
    """It takes and gives the input's numbers, however large those are."""

    def __init__(self, *clauses: Rows) -> None:
        from pysat.solvers import Minisat22

        self.pysat, self.numbering = Minisat22(), Numbering()
        for rows in clauses:
            self.pysat.append_formula(rows.map(self.numbering.assign))

    def add_bounds(self, bounds: Bounds) -> None:
        for rows in bounds.encoded().clauses(
            Variables(self.numbering.assign, self.numbering.fresh)
        ):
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
        firsts, counts = np.unique(pairs[0::2], return_counts=True)
        needed = Rows(counts.astype(np.int32), -pairs[1::2][np.argsort(pairs[0::2])])
        for first, literals in zip(firsts.tolist(), needed, strict=True):
            holds, implied = propagate([first])  # That settles most pairs.
            if holds and any(propagate([first, -x])[0] for x in {*literals}.difference(implied)):
                return False
        return True

    @cached_property
    def _solver(self) -> Minisat:
        original = self._original
        groups = Rows.join([*original.groups, original.bounds.cliques()])
        # As pairs, a group would make a literal that it lists twice false at once.
        repeated = groups.literals[~groups.are_first()]
        units = (Rows.uniform(literals, 1) for literals in (self._units, -repeated))
        solver = Minisat(*original.clauses, Rows.uniform(-original.mutexes(), 2), *units)
        solver.add_bounds(Bounds.join([Bounds.at_most_one(groups), original.bounds]))
        return solver


class RowChecker:
    """Each row must be in the input, or follow from it and the units by unit propagation."""

    def __init__(self, original: Original, units: Ints) -> None:
        self._original, self._units = original, units
        self._consequences = Consequences(original, units)

    def check(self, clauses: Rows, cliques: Rows) -> None:
        self.check_clauses(clauses)
        self.check_cliques(cliques)

    def check_clauses(self, clauses: Rows) -> None:
        if len(clauses) and not all(map(self._consequences.has_clause, self._new_clauses(clauses))):
            raise WrongAnswer("a count rests on a clause that the input does not imply")

    def check_cliques(self, cliques: Rows) -> None:
        if self._groups:
            cliques = Rows.of(c for c in cliques if c and not self._is_declared(c))
        if not self._consequences.has_mutexes(self._new_mutexes(cliques.pairs())):
            raise WrongAnswer("a count rests on a clique that the input does not imply")

    def _new_clauses(self, clauses: Rows) -> list[Sequence[int]]:
        missing = set(map(tuple, clauses)) - {(unit,) for unit in self._units.tolist()}
        for rows in self._original.clauses:
            candidates = rows.select(rows.all(np.isin(rows.literals, clauses.literals)))
            missing.difference_update(map(tuple, candidates))
        # A binary clause is stored as a mutex.
        binary = Rows.of(clause for clause in missing if len(clause) == 2)
        others = [clause for clause in missing if len(clause) != 2]
        return [*others, *Rows.uniform(-self._new_mutexes(-binary.literals), 2)]

    def _is_declared(self, clique: list[int]) -> bool:
        return any(Counter(clique) <= group for group in self._groups.get(clique[0], ()))

    def _new_mutexes(self, pairs: Ints) -> Ints:
        if not len(pairs):
            return pairs
        wanted = np.sort(pair_keys(pairs))
        return np.asarray(wanted[are_missing(wanted, self._mutexes)]).view(np.int32)

    @cached_property
    def _mutexes(self) -> Longs:
        return np.sort(pair_keys(self._original.mutexes()))

    @cached_property
    def _groups(self) -> dict[int, list[Counter[int]]]:
        """For each literal, the declared ones that hold it."""
        holding = defaultdict(list)
        for group in (Counter(group) for rows in self._original.groups for group in rows):
            for literal in group:
                holding[literal].append(group)
        return holding
