"""What is known of a formula once its mutexes are covered."""

from dataclasses import dataclass, field

from amobus.formula.rows import Rows
from amobus.wire.messages import Input, Statistics
from amobus.wire.pieces import Pieces
from amobus.wire.tally import Tally
from solver_worker.building.assembly import Reencoding


@dataclass(frozen=True)
class Findings:
    """A job's input apart from its mutexes, and what stands for those."""

    clauses: list[Rows]
    reencoding: Reencoding
    statistics: Statistics

    @property
    def pieces(self) -> list[Pieces]:
        return self.reencoding.pieces


@dataclass
class Remainder:
    """What no cover stands for: the input's size, and its clauses that are no mutexes."""

    keeps_clauses: bool = True
    tally: Tally = field(default_factory=Tally)
    clauses: list[Rows] = field(default_factory=list)

    def add(self, batch: Input) -> None:
        self.tally.add(batch)
        if self.keeps_clauses:
            self.clauses.append(batch.clauses)

    def findings(self, reencoding: Reencoding, cluster_seconds: float) -> Findings:
        statistics = reencoding.statistics(self.tally.statistics(), cluster_seconds)
        return Findings(self.clauses, reencoding, statistics)
