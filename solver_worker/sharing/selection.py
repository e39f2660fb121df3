"""Choosing among learnt clauses: the shortest first, and each once."""

import numpy as np
from numpy.typing import NDArray

from amobus.formula.rows import Rows, ints

_MIXERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)
_MOST_REMEMBERED = 2**17


def shortest(parts: list[Rows], literals: float) -> Rows:
    """As many as fit into so many literals. Among those of one size, later parts come first."""
    clauses = Rows.join(parts[::-1])
    order = np.argsort(clauses.sizes, kind="stable")
    return clauses.take(order[np.cumsum(clauses.sizes[order]) <= literals])


def best(parts: list[Rows], literals: int) -> Rows:
    """The shortest, without repeats and without those that a unit among them satisfies."""
    clauses = Rows.join(parts[::-1])
    clauses = clauses.take(np.sort(np.unique(_hashes(clauses), return_index=True)[1]))
    is_unit = clauses.sizes == 1
    is_open = ~np.isin(clauses.literals, clauses.literals[clauses.starts[is_unit]])
    return shortest([clauses.select(is_unit | clauses.all(is_open))], literals)


class DuplicateFilter:
    """It forgets, since a solver that learns a clause again may have dropped it by then."""

    def __init__(self) -> None:
        self._seen: set[int] = set()

    def new(self, clauses: Rows) -> Rows:
        if len(self._seen) > _MOST_REMEMBERED:
            self._seen.clear()
        places = {key: place for place, key in enumerate(_hashes(clauses).tolist())}
        unseen = ints(place for key, place in places.items() if key not in self._seen)
        self._seen.update(places)
        return clauses if len(unseen) == len(clauses) else clauses.take(unseen)


def _hashes(clauses: Rows) -> NDArray[np.uint64]:
    """Whatever the order of the literals. A collision only loses a clause."""
    mixed = clauses.literals.astype(np.uint64)
    for mixer in _MIXERS:
        mixed *= mixer
        mixed ^= mixed >> np.uint64(31)
    return np.add.reduceat(mixed, clauses.starts) if len(clauses) else mixed
