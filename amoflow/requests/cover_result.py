"""What is known of a formula once its mutexes are covered."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from amobus.formula.numbering import Variables
from amobus.formula.rows import Mask, Rows, joined
from amobus.sums._exclusions import Exclusions
from amobus.sums.bounds import Bounds, Encoded, exclusions_of
from amobus.system.temporary import Spool
from amobus.wire.keys import FOR_SIZE, FOR_SOLVING
from amobus.wire.messages import Input, Request, Statistics
from amobus.wire.pieces import Pieces
from amobus.wire.totals import Objective, Tally
from solver_worker.building.assembly import Auxiliaries, Reencoding, find_cover
from solver_worker.checking.rewriting import Names
from solver_worker.rewriting.conjunctions import MOST_LITERALS, name_conjunctions


class Conjunctions(NamedTuple):
    """Mutexes between conjunctions, which have a cover of their own."""

    names: Names
    is_replaced: Mask  # For each clause of four literals.
    cover: Reencoding


@dataclass(frozen=True)
class CoverResult:
    """A job's input apart from its mutexes, and what stands for those."""

    clauses: Iterable[Rows]
    parts: Iterable[Reencoding]  # Each of some shards, with groups and variables of its own.
    statistics: Statistics
    auxiliaries: int = 0  # Of the parts.
    bounds: Bounds = field(default_factory=Bounds)  # The statistics count each as one clause.
    objective: Objective = field(default_factory=Objective)
    named: Conjunctions | None = None  # Its variables are among the auxiliaries, and come first.

    @property
    def reencoding(self) -> Reencoding:
        """For a cover that was not asked for in parts."""
        (whole,) = self.parts
        return whole

    @property
    def pieces(self) -> list[Pieces]:
        return self.reencoding.pieces

    def with_conjunctions_named(self, request: Request) -> "CoverResult":
        """If the request is for groups too, and that saves a quarter of the clauses replaced."""
        if request.detector not in (FOR_SOLVING, FOR_SIZE):
            return self
        figures, fours, literals = self.statistics, list[Rows](), 0
        for rows in self.clauses:
            fours.append(rows.select(rows.sizes == 4))
            if (literals := literals + len(fours[-1].literals)) > MOST_LITERALS:
                return self
        if not (found := name_conjunctions(Rows.join(fours), figures)):
            return self
        names, is_replaced = found
        cover = find_cover([Input(names.mutexes)], request)
        added, replaced = cover.clause_count + len(names.definitions()), int(is_replaced.sum())
        if 4 * added > 3 * replaced:
            return self
        return dataclasses.replace(
            self,
            statistics=dataclasses.replace(
                figures, clauses_after=figures.clauses_after - replaced + added
            ),
            auxiliaries=self.auxiliaries + names.count + cover.auxiliaries,
            named=Conjunctions(names, is_replaced, cover),
        )

    def bound_parts(self) -> Iterator[tuple[Reencoding, Variables, Auxiliaries]]:
        variables = Variables.following(self.statistics.variables)
        variables.fresh(self.named.names.count if self.named else 0)
        for reencoding in itertools.chain(self.parts, [self.named.cover] if self.named else []):
            yield reencoding, variables, reencoding.bind(variables)

    @cached_property
    def encoded_bounds(self) -> Encoded:
        return self.bounds.encoded(self.exclusions)

    def exclusions(self) -> Exclusions:
        return exclusions_of(self._without_bounds(), (part.cliques() for part in self.parts))

    def in_place_of(self, bounds: Encoded) -> Iterator[Rows]:
        """Their auxiliary variables follow those of the cover."""
        return bounds.clauses(Variables.following(self.statistics.variables + self.auxiliaries))

    def blocks(self) -> Iterator[Rows]:
        """All the hard clauses of the re-encoded formula."""
        yield from self._without_bounds()
        yield from self.in_place_of(self.encoded_bounds)

    def _without_bounds(self) -> Iterator[Rows]:
        seen = 0
        for rows in self.clauses:
            if self.named:
                is_replaced = rows.sizes == 4
                start, seen = seen, seen + int(is_replaced.sum())
                is_replaced[is_replaced] = self.named.is_replaced[start:seen]
                rows = rows.select(~is_replaced)
            yield rows
        if self.named:
            yield self.named.names.definitions()
        for reencoding, variables, bound in self.bound_parts():
            yield from reencoding.clauses(variables, bound)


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
        if self.keeps_clauses and batch.bound_count:
            self.bounds.append(batch.all_bounds)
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
