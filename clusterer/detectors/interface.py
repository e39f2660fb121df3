"""What every detector offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from amobus.errors import JobError
from amobus.formula.rows import Ints, Rows


class BudgetExceeded(JobError):
    """The detector gives up on this input."""


@dataclass(frozen=True, eq=False)
class Change:
    """Pieces are numbered from 0, in the order added since the last restart."""

    restart: bool  # Every earlier piece is void.
    retired: Ints
    cliques: Rows
    owned: Rows  # As in CliqueEvent.


class Detector(ABC):
    lines_up = False  # Whether its cliques' literals may be reordered to suit the clauses.

    @abstractmethod
    def add(self, mutexes: Ints) -> None:
        """Takes flat pairs of literals. Repeats are allowed."""

    @abstractmethod
    def settle(self, restart: bool = False) -> Change:
        """Brings the cover up to date: its pieces then imply exactly the mutexes added."""
