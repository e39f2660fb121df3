"""From input batches to clique events: a detector, the declared groups and the line-up."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from amobus.formula.rows import Ints, Rows, cuts, ints
from amobus.wire.messages import CliqueEvent, Input
from clusterer.detectors import DETECTORS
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
    group_batches: int = 0
    # From which of the detector's pieces on, how many groups have been numbered before it.
    group_runs: list[tuple[int, int]] = field(default_factory=lambda: [(0, 0)])

    def piece_numbers(self, detected: Ints) -> Ints:
        starts, groups_before = map(ints, zip(*self.group_runs, strict=True))
        return detected + groups_before[np.searchsorted(starts, detected, side="right") - 1]


class Clustering:
    def __init__(self, detector: str) -> None:
        self._detector = DETECTORS[detector]()
        self._lineup = Lineup()
        self._ranked_at_restart = 0
        self._groups: list[Rows] = []
        self._edition = _Edition()

    def add(self, batch: Input) -> None:
        if batch.mutex_count:
            self._detector.add(batch.mutexes)
        if len(batch.groups):
            self._groups.append(batch.groups.select(batch.groups.sizes > 1))
        if self._detector.lines_up:
            self._lineup.add(batch.clauses)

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
        edition = self._edition
        retired = edition.piece_numbers(change.retired)
        events = [CliqueEvent(retired=retired)] if len(retired) else []
        events += self._events(change.cliques, change.owned, declared=False)
        edition.detected += len(change.cliques)

        groups = Rows.join(self._groups[edition.group_batches :])
        edition.group_batches = len(self._groups)
        if len(groups):
            events += self._events(groups, Rows(np.zeros_like(groups.sizes)), declared=True)
            edition.group_runs.append((edition.detected, edition.group_runs[-1][1] + len(groups)))
        edition.live_pieces += len(change.cliques) + len(groups) - len(retired)
        return Revision(change.restart, events)

    def _events(self, cliques: Rows, owned: Rows, declared: bool) -> Iterator[CliqueEvent]:
        for start, stop in cuts(cliques.sizes + owned.sizes, _LITERALS_PER_EVENT):
            part = self._lineup.arrange(cliques.slice(start, stop))
            yield CliqueEvent(cliques=part, owned=owned.slice(start, stop), declared=declared)
