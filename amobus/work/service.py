"""What a stage gives its worker to run, and where the two report what they have done."""

from abc import ABC, abstractmethod
from typing import Literal

from amobus.scheduling.scheduler import Ticket
from amobus.store.jobs import Job
from amobus.store.leases import Lease

Tallied = Literal[
    "tasks",
    "takeovers",
    "crashes",
    "wrong_claims",
    "failed_jobs",
    "mutexes",
    "cliques",
    "clauses_exported",
    "clauses_imported",
]
IDLE_SECONDS = 60.0  # After this long unused, a service drops a job from memory.


class Meter:
    """This one keeps nothing. A worker that serves metrics has another."""

    def count(self, what: Tallied, amount: int = 1) -> None:
        pass

    def answered(self, winner: str, status: str, seconds: float | None) -> None:
        """The seconds run from the opening of the request, if its client recorded that."""


class Service(ABC):
    """A stage's work. Its memory is only a cache of what the job's streams hold."""

    stage: str
    meter = Meter()

    def __init__(self, slots: int = 1, idle_seconds: float = IDLE_SECONDS) -> None:
        self.slots, self.idle_seconds = slots, idle_seconds

    @abstractmethod
    def run(self, lease: Lease) -> None:
        """Does whatever the task needs now. Runs in its own thread, one at a time per ticket."""

    def is_extra(self, ticket: Ticket) -> bool:
        """Whether the task gives its slot to any other."""
        return False

    def remembers(self, ticket: Ticket) -> bool:
        """Whether the lease is worth keeping between runs."""
        return False

    def tidy(self) -> list[Ticket]:
        """Drops idle state, every few seconds. Returns the tickets to run without being asked."""
        return []

    def cached_jobs(self) -> set[Job]:
        return set()

    def forget(self, job: Job) -> None:  # noqa: B027 (some services cache nothing)
        """Frees all that is kept for a job that was deleted."""

    def close(self) -> None:  # noqa: B027 (most services hold nothing)
        pass
