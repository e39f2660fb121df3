"""A cover's bands, and its pieces over groups, spelt out in literals for people."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import BandEvent
from amobus.wire.pieces import Groups, Pieces, all_grouped, gather_groups


@dataclass(frozen=True, eq=False)
class Multipartite:
    """Piece i is the next `counts[i]` groups."""

    counts: Ints
    groups: Rows

    @property
    def pieces(self) -> Rows:
        """Each one's literals, group by group."""
        sizes = np.add.reduceat(self.groups.sizes, Rows(self.counts).starts, dtype=np.int32)
        return Rows(sizes, self.groups.literals)

    def nested(self) -> list[list[list[int]]]:
        groups = iter(self.groups)
        return [[next(groups) for _ in range(count)] for count in self.counts.tolist()]


def multipartite_pieces(pieces: Sequence[Pieces]) -> Multipartite:
    """Largest first. Pairs that share a group are shown as the biclique that they came from."""
    groups, pieces = gather_groups(pieces)
    over_groups = all_grouped(pieces)
    wide = over_groups.select(over_groups.sizes > 2)
    sides = _bicliques(groups, over_groups.select(over_groups.sizes == 2).literals)
    counts = np.append(wide.sizes, np.full(len(sides) // 2, 2, np.int32))
    found = Multipartite(counts, Rows.join([groups.members.take(wide.literals), sides]))
    order = np.argsort(-found.pieces.sizes, kind="stable")
    numbered = Rows(counts, np.arange(len(found.groups), dtype=np.int32)).take(order)
    return Multipartite(numbered.sizes, found.groups.take(numbered.literals))


def _bicliques(groups: Groups, pairs: Ints) -> Rows:
    """Two rows for each. A pair goes with whichever of its groups is in more pairs."""
    ends = pairs.reshape(-1, 2)
    by_use = np.argsort(np.bincount(pairs)[ends], axis=1, kind="stable")
    others, shared = np.take_along_axis(ends, by_use, axis=1).T
    order = np.argsort(shared, kind="stable")
    centres, starts = np.unique(shared[order], return_index=True)
    spelt = groups.members.take(others[order])
    opposite = Rows(np.add.reduceat(spelt.sizes, starts, dtype=np.int32), spelt.literals)
    both = Rows.join([groups.members.take(centres), opposite])
    return both.take(np.arange(len(both)).reshape(2, -1).T.ravel())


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
