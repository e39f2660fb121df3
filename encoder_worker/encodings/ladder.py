"""The ladder (Gent and Nightingale, 2004).

The rungs are false up to some point and true from there on, and a literal is true exactly where
they change. With no change at all, no literal is true.
"""

from collections.abc import Sequence

from encoder_worker.encodings.builder import Builder


def at_most_one(builder: Builder, literals: Sequence[int]) -> None:
    below: list[int] = []
    for literal in literals:
        for rung in below:
            builder.add(-literal, -rung)
        below = [builder.define_or([literal, *below])]
