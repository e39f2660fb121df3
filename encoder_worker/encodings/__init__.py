"""The AMO encodings, by the names that users choose them with.

Proofs and repeated literals rely on one rule. Each auxiliary variable y must be able to stand
for the OR of the literals x that imply it by a clause (-x | y), and those x must be older than y.
"""

from collections.abc import Callable, Sequence

from encoder_worker.encodings import (
    bimander,
    binary,
    chain,
    commander,
    ladder,
    pairwise,
    product,
    sequential,
)
from encoder_worker.encodings.builder import Builder

ENCODINGS: dict[str, Callable[[Builder, Sequence[int]], None]] = {
    "pairwise": pairwise.at_most_one,
    "binary": binary.at_most_one,
    "sequential": sequential.at_most_one,
    "product": product.at_most_one,
    "commander": commander.at_most_one,
    "ladder": ladder.at_most_one,
    "bimander": bimander.at_most_one,
    "chain": chain.at_most_one,
}
