"""What every detector offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from amobus.errors import JobError
from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import BandEvent


class BudgetExceeded(JobError):
    """The detector gives up on this input."""


@dataclass(frozen=True, eq=False)
class Grouped:
    """Pieces over groups, and the groups that are new with them, as in GroupEvent."""

    first_group: int
    literals: Ints
    subgroups: Rows
    pieces: Rows


@dataclass(frozen=True, eq=False)
class Change:
    """Pieces are numbered from 0 since the last restart: a change's cliques, then the grouped."""

    restart: bool  # Every earlier piece is void.
    retired: Ints
    cliques: Rows
    owned: Rows  # As in CliqueEvent.
    grouped: Grouped | None = None
    bands: BandEvent | None = None  # Only with a restart, as is the next.
    time_steps: "Change | None" = None  # Its pieces and groups come first, and are never retired.


class Detector(ABC):
    lines_up = False  # Whether its cliques' literals may be reordered to suit the clauses.

    @abstractmethod
    def add(self, mutexes: Ints) -> None:
        """Takes flat pairs of literals. Repeats are allowed."""

    def add_clauses(self, clauses: Rows) -> None:  # noqa: B027 (most have no use for them)
        """The input's other clauses."""

    @abstractmethod
    def settle(self, restart: bool = False) -> Change:
        """Brings the cover up to date: its pieces then imply exactly the mutexes added."""
