"""A cover's bands, spelt out in literals for people."""

from collections.abc import Sequence
from typing import NamedTuple

from amobus.formula.rows import Rows
from amobus.wire.messages import BandEvent
from amobus.wire.pieces import Pieces


class Band(NamedTuple):
    """`first[t]` excludes `second[lows[t]:highs[t]]`."""

    first: list[int]
    second: list[int]
    lows: list[int]
    highs: list[int]


def bands_of(pieces: Sequence[Pieces]) -> list[Band]:
    found = []
    for event in (part.event for part in pieces if isinstance(part.event, BandEvent)):
        choices, sizes = list(event.choices), event.choices.sizes[event.bands[0::2]]
        ends = (Rows(sizes, event.lows), Rows(sizes, event.highs))
        for (a, b), lows, highs in zip(Rows.uniform(event.bands, 2), *ends, strict=True):
            found.append(Band(choices[a], choices[b] if b >= 0 else choices[~b][::-1], lows, highs))
    return found
