"""From input batches to clique events: a detector, the declared groups and the line-up."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from amobus.formula.rows import Ints, Rows, cuts, ints
from amobus.wire.messages import CliqueEvent, GroupEvent, Input
from amobus.wire.pieces import representatives
from clusterer.detectors import LANE_DETECTORS
from clusterer.detectors.interface import Change, Grouped
from clusterer.lineup import Lineup

_LITERALS_PER_EVENT = 2**19
# Clauses that come after their mutexes change the line-up, and the cliques are then sent anew.
_RANK_GROWTH_BEFORE_RESTART = 1.25


@dataclass(frozen=True, eq=False)
class Revision:
    restart: bool  # The events start a new edition.
    events: list[CliqueEvent]


@dataclass
class _Edition:
    """Numbers the detector's pieces and the declared groups in one series."""

    live_pieces: int = 0
    detected: int = 0
    declared_batches: int = 0
    # From which of the detector's pieces on, how many declared ones have been numbered before it.
    declared_runs: list[tuple[int, int]] = field(default_factory=lambda: [(0, 0)])
    representatives: Ints = field(default_factory=ints)  # A literal of each detected group.

    def piece_numbers(self, detected: Ints) -> Ints:
        if len(self.declared_runs) == 1:
            return detected
        starts, declared = map(ints, zip(*self.declared_runs, strict=True))
        return detected + declared[np.searchsorted(starts, detected, side="right") - 1]


class Clustering:
    def __init__(self, detector: str) -> None:
        self._detector = LANE_DETECTORS[detector]()
        self._lineup = Lineup()
        self._ranked_at_restart = 0
        self._declared: list[Rows] = []
        self._edition = _Edition()

    def add(self, batch: Input) -> None:
        if batch.mutex_count:
            self._detector.add(batch.mutexes)
        if len(batch.groups):
            self._declared.append(batch.groups.select(batch.groups.sizes > 1))
        if self._detector.lines_up:
            self._lineup.add(batch.clauses)
        self._detector.add_clauses(batch.clauses)

    @property
    def live_pieces(self) -> int:
        return self._edition.live_pieces

    def settle(self) -> Revision:
        ranked = self._lineup.ranked_literals()
        change = self._detector.settle(
            restart=ranked > _RANK_GROWTH_BEFORE_RESTART * self._ranked_at_restart
        )
        if change.restart:
            self._ranked_at_restart, self._edition = ranked, _Edition()
        events = self._events_of(change.time_steps) if change.time_steps else []
        events += self._events_of(change)
        if self._edition.declared_batches < len(self._declared):
            events += self._declared_events()
        return Revision(change.restart, events)

    def _events_of(self, change: Change) -> list[CliqueEvent]:
        edition = self._edition
        retired = edition.piece_numbers(change.retired)
        events = self._events(retired, change.cliques, change.owned, declared=False)
        detected = len(change.cliques)
        if change.grouped:
            events += self._group_events(change.grouped)
            detected += len(change.grouped.pieces)
        edition.detected += detected
        edition.live_pieces += detected - len(retired)
        return [*events, change.bands] if change.bands else events

    def _declared_events(self) -> list[CliqueEvent]:
        edition = self._edition
        declared = Rows.join(self._declared[edition.declared_batches :])
        edition.declared_batches = len(self._declared)
        so_far = edition.declared_runs[-1][1] + len(declared)
        edition.declared_runs.append((edition.detected, so_far))
        edition.live_pieces += len(declared)
        return self._events(ints(), declared, _owning_all(declared), declared=True)

    def _events(
        self, retired: Ints, cliques: Rows, owned: Rows, declared: bool
    ) -> list[CliqueEvent]:
        size = len(retired) + len(cliques.literals) + len(owned.literals)
        if size <= _LITERALS_PER_EVENT:
            arranged = self._lineup.arrange(cliques)
            return [CliqueEvent(retired, arranged, owned, declared)] if size else []
        events = [CliqueEvent(retired)] if len(retired) else []
        for cut in cuts(cliques.sizes + owned.sizes, _LITERALS_PER_EVENT):
            arranged = self._lineup.arrange(cliques.slice(*cut))
            events.append(CliqueEvent(ints(), arranged, owned.slice(*cut), declared))
        return events

    def _group_events(self, grouped: Grouped) -> Iterator[GroupEvent]:
        edition, first = self._edition, grouped.first_group
        edition.representatives = representatives(
            grouped.literals, grouped.subgroups, edition.representatives
        )
        for start, stop in cuts(grouped.subgroups.sizes + 2, _LITERALS_PER_EVENT):
            yield GroupEvent(
                first_group=first + start,
                literals=grouped.literals[start:stop],
                subgroups=grouped.subgroups.slice(start, stop),
            )
        for cut in cuts(grouped.pieces.sizes, _LITERALS_PER_EVENT):
            pieces = grouped.pieces.slice(*cut)
            yield GroupEvent(
                cliques=self._lineup.arrange(pieces, edition.representatives[pieces.literals]),
                owned=_owning_all(pieces),
                first_group=first + len(grouped.literals),
            )


def _owning_all(cliques: Rows) -> Rows:
    return Rows(np.zeros_like(cliques.sizes))
