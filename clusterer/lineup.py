"""Orders each clique's literals so that parallel cliques line up.

An AMO's auxiliary variables stand for runs of neighbouring literals. A solver can reason about
"one of the first k pigeons" only if every hole lists the pigeons alike, and what identifies a
pigeon is the at-least-one clause that holds its literals.
"""

import numpy as np

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Longs, Rows

_UNRANKED = np.iinfo(np.int64).max
_BATCHES_RANKED_TOGETHER = 64
_MANY = 2**16  # So many literals are ranked at once, while more input is still being read.


class Lineup:
    def __init__(self) -> None:
        self._ranked_literals = 0
        self._waiting: list[Rows] = []
        self._numbering = Numbering()
        self._clauses = 0
        # Of each literal, the first and last long clause that hold it. The last breaks the tie
        # when the first is the clique's own at-least-one clause.
        self._first = np.full(2, _UNRANKED)
        self._last = np.zeros(2, np.int64)

    def add(self, clauses: Rows) -> None:
        if len(clauses):
            self._waiting.append(clauses)
        if len(self._waiting) >= _BATCHES_RANKED_TOGETHER or len(clauses.literals) > _MANY:
            self._rank_waiting()

    def ranked_literals(self) -> int:
        self._rank_waiting()
        return self._ranked_literals

    def _rank_waiting(self) -> None:
        if not self._waiting:
            return
        clauses, self._waiting = Rows.join(self._waiting), []
        long = clauses.select(clauses.sizes > 2)
        slots = _slots(self._numbering.assign(np.abs(long.literals)), long.literals)
        missing = 2 * self._numbering.count + 2 - len(self._first)
        if missing > 0:
            room = (0, max(missing, len(self._first)))
            self._first = np.pad(self._first, room, constant_values=_UNRANKED)
            self._last = np.pad(self._last, room)
        self._ranked_literals += int((self._first[slots] == _UNRANKED).sum())
        ranks = self._clauses + long.row_of_each_literal()
        np.minimum.at(self._first, slots, ranks)
        np.maximum.at(self._last, slots, ranks)
        self._clauses += len(long)

    def arrange(self, cliques: Rows, literals: Ints | None = None) -> Rows:
        """Members that no clause tells apart keep their order.

        If they are groups, `literals` has a literal for each of them to go by.
        """
        if not self.ranked_literals():
            return cliques
        large = cliques.sizes > 2
        moved = np.repeat(large, cliques.sizes)
        chosen = (cliques.literals if literals is None else literals)[moved]
        slots = _slots(self._numbering.find(np.abs(chosen)), chosen)
        rows = Rows(cliques.sizes[large]).row_of_each_literal()
        members = cliques.literals.copy()
        members[moved] = members[moved][np.lexsort((self._last[slots], self._first[slots], rows))]
        return Rows(cliques.sizes, members)


def _slots(numbers: Ints, literals: Ints) -> Longs:
    return 2 * numbers.astype(np.int64) + (literals < 0)
