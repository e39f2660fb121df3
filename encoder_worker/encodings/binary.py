"""Each literal forces log m bits to spell its own index (Frisch and others, 2005)."""

from collections.abc import Sequence

from encoder_worker.encodings.builder import Builder, runs


def at_most_one(builder: Builder, literals: Sequence[int]) -> None:
    at_most_one_group(builder, runs(literals, 1))


def at_most_one_group(builder: Builder, groups: Sequence[Sequence[int]]) -> None:
    """Forbids true literals in two different groups."""
    for place in range(max(len(groups) - 1, 0).bit_length()):
        having: tuple[list[int], list[int]] = ([], [])
        for index, group in enumerate(groups):
            having[index >> place & 1].extend(group)
        bit = builder.implied_by(having[1])
        for literal in having[0]:
            builder.add(-literal, -bit)
