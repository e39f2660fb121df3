"""What is left of a series of clique events: the live pieces of a cover."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from amobus.errors import DamagedJob
from amobus.formula.rows import Ints, Mask, Rows, joined
from amobus.wire.messages import CliqueEvent, GroupEvent


@dataclass(frozen=True, eq=False)
class Pieces:
    """One event's cliques, and which of them no later event has retired."""

    event: CliqueEvent
    live: Mask

    @property
    def is_grouped(self) -> bool:
        """Whether its cliques and pairs are of groups, not of literals."""
        return isinstance(self.event, GroupEvent)

    def owned_pairs(self, chosen: Mask) -> Ints:
        whole = self.event.cliques.select(chosen & (self.event.owned.sizes == 0))
        return joined([whole.pairs(), self.event.owned.select(chosen).literals])


def live_pieces(events: Sequence[CliqueEvent]) -> list[Pieces]:
    """`events` are a whole edition, from its start."""
    live = np.ones(sum(len(event.cliques) for event in events), np.bool_)
    pieces, added, groups = [], 0, 0
    for event in events:
        if len(event.retired) and not 0 <= event.retired.min() <= event.retired.max() < added:
            raise DamagedJob("a clique event retires a piece that was never added")
        if isinstance(event, GroupEvent):
            if event.first_group != groups:
                raise DamagedJob("a group event does not go on from the groups before it")
            groups += len(event.literals)
        live[event.retired] = False
        pieces.append(Pieces(event, live[added : added + len(event.cliques)]))
        added += len(event.cliques)
    return pieces


def all_cliques(pieces: Sequence[Pieces]) -> Rows:
    """Those of literals."""
    return Rows.join([p.event.cliques.select(p.live) for p in pieces if not p.is_grouped])


def all_grouped(pieces: Sequence[Pieces]) -> Rows:
    """Those of groups."""
    return Rows.join([p.event.cliques.select(p.live) for p in pieces if p.is_grouped])
