"""Where workers report what they have done."""

from typing import Literal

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


class Meter:
    """This one keeps nothing. A worker that serves metrics has another."""

    def count(self, what: Tallied, amount: int = 1) -> None:
        pass

    def answered(self, winner: str, status: str, seconds: float | None) -> None:
        """The seconds run from the opening of the request, if its client recorded that."""
