"""The sequential counter (Sinz, 2005): 3m-4 clauses.

Auxiliary variable i is true if one of the first i literals is, and then forbids the next.
"""

from collections.abc import Sequence
from itertools import pairwise

from encoder_worker.encodings.builder import Builder


def at_most_one(builder: Builder, literals: Sequence[int]) -> None:
    earlier: list[int] = []
    for literal, following in pairwise(literals):
        so_far = builder.implied_by([literal, *earlier])
        builder.add(-following, -so_far)
        earlier = [so_far]
