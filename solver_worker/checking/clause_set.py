"""The input as a set of sets of literals, to look clauses up and to try symmetries on."""

import numpy as np

from amobus.formula.rows import Ints, Rows, ints, spans


class ClauseSet:
    def __init__(self, clauses: Rows) -> None:
        self._clauses = clauses.as_proper_clauses().canonical()
        order = np.argsort(self._clauses.literals)
        self._literals = self._clauses.literals[order]
        self._rows = self._clauses.row_of_each_literal()[order]

    def holding(self, literals: Ints) -> Rows:
        """The clauses that have any of them, but for tautologies."""
        starts = self._literals.searchsorted(literals, "left")
        sizes = self._literals.searchsorted(literals, "right") - starts
        rows = np.sort(self._rows[spans(starts, sizes)])
        return self._clauses.take(rows[np.diff(rows, prepend=-1) > 0])

    def is_kept_by(self, renaming: dict[int, int]) -> bool:
        moved = ints(sorted(renaming))
        touched, images = self.holding(moved), ints(renaming[x] for x in moved.tolist())
        places = moved.searchsorted(touched.literals) % max(len(moved), 1)
        renamed = np.where(moved[places] == touched.literals, images[places], touched.literals)
        after = Rows(touched.sizes, renamed).canonical()
        same_sizes = np.array_equal(after.sizes, touched.sizes)
        return same_sizes and np.array_equal(after.literals, touched.literals)
