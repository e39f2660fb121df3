"""What is known of a formula once its mutexes are covered."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from amobus.formula.bounds import Bounds
from amobus.formula.rows import Rows, joined
from amobus.system.temporary import Spool
from amobus.wire.messages import Input, Statistics
from amobus.wire.pieces import Pieces
from amobus.wire.totals import Objective, Tally
from solver_worker.building.assembly import Reencoding


@dataclass(frozen=True)
class CoverResult:
    """A job's input apart from its mutexes, and what stands for those."""

    clauses: Iterable[Rows]
    parts: Iterable[Reencoding]  # Each of some shards, with groups and variables of its own.
    statistics: Statistics
    auxiliaries: int = 0  # Of the parts.
    bounds: Bounds = field(default_factory=Bounds)  # The statistics count each as one clause.
    objective: Objective = field(default_factory=Objective)

    @property
    def reencoding(self) -> Reencoding:
        """For a cover that was not asked for in parts."""
        (whole,) = self.parts
        return whole

    @property
    def pieces(self) -> list[Pieces]:
        return self.reencoding.pieces


@dataclass
class Remainder:
    """What no cover stands for: the input's size, its bounds, and its other and soft clauses."""

    keeps_clauses: bool = True
    tally: Tally = field(default_factory=Tally)
    clauses: list[Rows] | Spool[Rows] = field(default_factory=list)
    bounds: list[Bounds] = field(default_factory=list)
    soft: list[Input] = field(default_factory=list)

    def add(self, batch: Input) -> Input:
        self.tally.add(batch)
        if self.keeps_clauses and len(batch.clauses):
            self.clauses.append(batch.clauses)
        if self.keeps_clauses and len(batch.bounds):
            self.bounds.append(Bounds(batch.bounds, batch.limits))
        if self.keeps_clauses and len(batch.soft):
            self.soft.append(Input(soft=batch.soft, weights=batch.weights, soft_ids=batch.soft_ids))
        return batch

    def cover(self, parts: Iterable[Reencoding], spooled: bool = False) -> CoverResult:
        kept: list[Reencoding] | Spool[Reencoding] = Spool() if spooled else []
        figures, auxiliaries = [], 0
        for part in parts:
            kept.append(part)
            figures.append(part.statistics(Statistics()))
            auxiliaries += part.auxiliaries
        statistics = self._total(figures)
        bounds, objective = Bounds.join(self.bounds), Objective.of(self.soft)
        return CoverResult(self.clauses, kept, statistics, auxiliaries, bounds, objective)

    def _total(self, parts: list[Statistics]) -> Statistics:
        sizes, places = np.unique(joined(p.clique_sizes for p in parts), return_inverse=True)
        counts = np.bincount(places, joined(part.clique_counts for part in parts))
        kept = self.tally.clauses + self.tally.bounds
        return dataclasses.replace(
            self.tally.statistics(),
            clauses_after=kept + sum(part.clauses_after for part in parts),
            clique_sizes=sizes,
            clique_counts=counts.astype(np.int32),
            substituted=sum(part.substituted for part in parts),
            detected_groups=sum(part.detected_groups for part in parts),
            bands=sum(part.bands for part in parts),
            cluster_seconds=sum(part.cluster_seconds for part in parts),
            encode_seconds=sum(part.encode_seconds for part in parts),
        )
