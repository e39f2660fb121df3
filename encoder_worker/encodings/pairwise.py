"""One clause for every two literals: m(m-1)/2 clauses, and no auxiliary variable."""

from collections.abc import Sequence
from itertools import combinations

from encoder_worker.encodings.builder import Builder


def at_most_one(builder: Builder, literals: Sequence[int]) -> None:
    for first, second in combinations(literals, 2):
        builder.add(-first, -second)
