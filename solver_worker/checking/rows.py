"""Checks the clauses and cliques that a count rests on."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from amobus.formula.rows import Ints, Longs, Rows, pair_keys
from solver_worker.checking.consequences import Consequences
from solver_worker.checking.original import Original, WrongAnswer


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
        known, wanted = self._mutexes, np.sort(pair_keys(pairs))
        # On millions of pairs, np.isin takes ten times as long.
        new = known.searchsorted(wanted, "left") == known.searchsorted(wanted, "right")
        return np.asarray(wanted[new]).view(np.int32)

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
