"""The commander encoding (Klieber and Kwon, 2007), with groups of about the square root of m.

At most one literal of a group is true, its commander says whether one is, and at most one
commander is true.
"""

from collections.abc import Sequence
from math import isqrt

from encoder_worker.encodings import pairwise
from encoder_worker.encodings.builder import Builder, runs

# Beyond this the pairs within groups would dominate, so the encoding recurses.
_LARGEST_PAIRWISE_GROUP = 16


def at_most_one(builder: Builder, literals: Sequence[int]) -> None:
    if len(literals) < 2:
        return
    groups = runs(literals, isqrt(len(literals) - 1) + 1)
    commanders = [builder.define_or(group) if len(group) > 1 else group[0] for group in groups]
    for group in (*groups, commanders):
        if len(group) > _LARGEST_PAIRWISE_GROUP:
            at_most_one(builder, group)
        else:
            pairwise.at_most_one(builder, group)
