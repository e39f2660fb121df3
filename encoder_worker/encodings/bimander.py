"""Pairwise within groups of two, and binary over the groups (Nguyen and Mai, 2015)."""

from collections.abc import Sequence

from encoder_worker.encodings import binary, pairwise
from encoder_worker.encodings.builder import Builder, runs


def at_most_one(builder: Builder, literals: Sequence[int]) -> None:
    groups = runs(literals, 2)
    for group in groups:
        pairwise.at_most_one(builder, group)
    binary.at_most_one_group(builder, groups)
