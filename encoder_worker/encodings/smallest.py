"""What `auto` takes when it aims for size: 3.5m clauses, and towards 2m for large cliques.

It is `chain` with folds of three, or a product whose rows and columns are fully defined, so the
number of models does not change.
"""

from collections.abc import Sequence

from encoder_worker.encodings import chain, product
from encoder_worker.encodings.builder import Builder

_SMALLEST_PRODUCT = 28


def at_most_one(builder: Builder, literals: Sequence[int]) -> None:
    if len(literals) < _SMALLEST_PRODUCT:
        chain.in_folds(builder, literals, 3)
        return
    for lines in product.rows_and_columns(literals):
        at_most_one(builder, [builder.define_or(line) if line[1:] else line[0] for line in lines])
