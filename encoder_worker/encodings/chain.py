"""Folds four literals at a time into one variable that is defined as their OR: 3.7m clauses.

Every auxiliary variable is fully defined, so the number of models does not change.
"""

from collections.abc import Sequence

from encoder_worker.encodings import pairwise
from encoder_worker.encodings.builder import Builder

# On pigeonhole-like formulas Glucose is slower with 2, 3 or 5, and far slower with a tree.
_FOLD = 4


def at_most_one(builder: Builder, literals: Sequence[int]) -> None:
    in_folds(builder, literals, _FOLD)


def in_folds(builder: Builder, literals: Sequence[int], fold: int) -> None:
    waiting = list(reversed(literals))
    while len(waiting) > fold + 1:
        folded = [waiting.pop() for _ in range(fold)]
        pairwise.at_most_one(builder, folded)
        waiting.append(builder.define_or(folded))
    pairwise.at_most_one(builder, waiting[::-1])
