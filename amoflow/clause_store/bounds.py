"""Cardinality constraints, and clauses for the solvers that have no such thing."""

from collections import defaultdict
from collections.abc import Callable

from amobus.formula.totalizer import at_most
from encoder_worker.encodings import chain
from encoder_worker.encodings.builder import Builder


class Bound:
    """The true literals, or their weights if there are any, add up to `limit` at most."""

    def __init__(
        self,
        literals: list[int],
        limit: int,
        weights: list[int],
        clauses: list[list[int]] | None = None,
    ) -> None:
        """`clauses` that are given may rest on those of earlier bounds."""
        self.literals, self.limit, self.weights = literals, limit, weights
        self._clauses, self.is_encoded = clauses, clauses is not None

    def clauses(self, fresh: Callable[[int], int]) -> list[list[int]]:
        """`fresh` takes numbers for auxiliary variables. They are kept for the next caller."""
        assert not self.weights
        if self._clauses is None:
            auxiliaries, positional = _encode(len(self.literals), self.limit)
            first = fresh(auxiliaries)
            meaning = [0, *self.literals, *range(first, first + auxiliaries)]
            meaning += [-literal for literal in meaning[:0:-1]]
            self._clauses = [[meaning[place] for place in clause] for clause in positional]
        return self._clauses

    def normalised(self) -> tuple[dict[int, int], int]:
        """The same bound with each variable once and positive weights: those, and its limit."""
        signed: dict[int, int] = defaultdict(int)
        limit = self.limit
        for literal, weight in zip(self.literals, self.weights, strict=True):
            signed[abs(literal)] += weight if literal > 0 else -weight
            limit -= weight if literal < 0 else 0
        limit -= sum(weight for weight in signed.values() if weight < 0)
        return {v if w > 0 else -v: abs(w) for v, w in signed.items() if w}, limit


def _encode(size: int, limit: int) -> tuple[int, list[tuple[int, ...]] | list[list[int]]]:
    """The auxiliary variables and the clauses of a bound on the variables 1 to `size`."""
    if limit != 1:
        return at_most(size, limit)
    builder = Builder(size)
    chain.at_most_one(builder, range(1, size + 1))
    return builder.variables - size, builder.clauses
