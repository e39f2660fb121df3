"""What is left of a series of clique events: a cover's live pieces, and their groups."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from amobus.errors import DamagedJob
from amobus.formula.rows import Ints, Mask, Rows, distinct, joined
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


@dataclass(frozen=True, eq=False)
class Groups:
    """Each is a literal, or else the union of its subgroups, which come before it."""

    literals: Ints  # 0 for a union.
    subgroups: Rows

    @property
    def is_union(self) -> Mask:
        result: Mask = self.literals == 0
        return result

    @cached_property
    def members(self) -> Rows:
        """Each group's literals, through all its subgroups."""
        members = list(self.literals.reshape(-1, 1))
        unions = self.subgroups.select(self.is_union)
        for union, subgroups in zip(np.flatnonzero(self.is_union), unions, strict=True):
            members[union] = joined(members[subgroup] for subgroup in subgroups)
        return Rows(np.fromiter(map(len, members), np.int32), joined(members))

    def definitions(self, names: Ints) -> Iterator[Rows]:
        """Each union is the OR of its subgroups. In this order every clause is RAT on its first."""
        unions, parts = names[self.is_union], self.subgroups.select(self.is_union).map(names.take)
        yield Rows(parts.sizes + 1, np.insert(parts.literals, parts.starts, -unions))
        yield Rows.uniform(np.column_stack([np.repeat(unions, parts.sizes), -parts.literals]), 2)

    def mutexes(self, pairs: Ints) -> Ints:
        """The flat pairs of literals that these flat pairs of groups stand for."""
        firsts, seconds = self.members.take(pairs[0::2]), pairs[1::2]
        others = self.members.take(np.repeat(seconds, firsts.sizes))
        return np.column_stack([np.repeat(firsts.literals, others.sizes), others.literals]).ravel()


def representatives(literals: Ints, subgroups: Rows, earlier: Ints) -> Ints:
    """A literal of each group: first those given for the earlier groups, and then for these."""
    unions = np.flatnonzero(literals == 0)
    chosen = np.arange(len(earlier) + len(literals))
    chosen[len(earlier) + unions] = subgroups.literals[subgroups.starts[unions]]
    while ((further := chosen[chosen]) != chosen).any():
        chosen = further
    return np.append(earlier, literals)[chosen]


def gather_groups(pieces: Sequence[Pieces]) -> tuple[Groups, list[Pieces]]:
    """The groups that live pieces use, and the pieces with their groups so numbered."""
    literals, subgroups, members, count = [], [], {}, 0
    for index, part in enumerate(pieces):
        if isinstance(event := part.event, GroupEvent):
            shift = count - event.first_group
            literals.append(event.literals)
            subgroups.append(Rows(event.subgroups.sizes, event.subgroups.literals + shift))
            members[index] = Rows(event.cliques.sizes, event.cliques.literals + shift)
            count += len(event.literals)
    every = Rows.join(subgroups)
    used = _reached(every, joined(m.select(pieces[i].live).literals for i, m in members.items()))
    numbers = np.cumsum(used, dtype=np.int32) - 1
    renumbered = list(pieces)
    for index, rows in members.items():
        cliques = Rows(rows.sizes, numbers[rows.literals])
        event = dataclasses.replace(pieces[index].event, cliques=cliques)
        renumbered[index] = Pieces(event, pieces[index].live)
    kept = every.select(used)
    return Groups(joined(literals)[used], Rows(kept.sizes, numbers[kept.literals])), renumbered


def _reached(subgroups: Rows, groups: Ints) -> Mask:
    reached = np.zeros(len(subgroups), np.bool_)
    while len(groups):
        reached[groups] = True
        groups = subgroups.take(distinct(groups)).literals
        groups = groups[~reached[groups]]
    return reached
