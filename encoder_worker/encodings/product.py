"""The recursive product encoding (Chen, 2010): about 2m clauses.

The literals fill a grid. Each implies its row and its column, and two different literals would
make two rows or two columns true.
"""

from collections.abc import Sequence
from math import isqrt

from encoder_worker.encodings import pairwise
from encoder_worker.encodings.builder import Builder, runs

_LARGEST_PAIRWISE_SIDE = 4


def at_most_one(builder: Builder, literals: Sequence[int]) -> None:
    if len(literals) < 2:
        return
    for lines in rows_and_columns(literals):
        side = [builder.implied_by(line) for line in lines]
        if len(side) > _LARGEST_PAIRWISE_SIDE:
            at_most_one(builder, side)
        else:
            pairwise.at_most_one(builder, side)


def rows_and_columns(literals: Sequence[int]) -> list[list[Sequence[int]]]:
    width = isqrt(len(literals) - 1) + 1
    return [runs(literals, width), [literals[column::width] for column in range(width)]]
