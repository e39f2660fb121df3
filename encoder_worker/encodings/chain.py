"""Folds three literals at a time into one variable that is defined as their OR: 3.5m clauses.

Every auxiliary variable is fully defined, so the number of models does not change.
"""

from collections.abc import Sequence

from encoder_worker.encodings import pairwise
from encoder_worker.encodings.builder import Builder


def at_most_one(builder: Builder, literals: Sequence[int]) -> None:
    waiting = list(reversed(literals))
    while len(waiting) > 4:
        three = [waiting.pop() for _ in range(3)]
        pairwise.at_most_one(builder, three)
        waiting.append(builder.define_or(three))
    pairwise.at_most_one(builder, waiting[::-1])
