"""Kissat on the re-encoded formula."""

from amobus.wire.messages import Request
from solver_worker.entrants.encode import Encode


class Kissat(Encode):
    takes_assumptions = False  # Its core would be all of them.

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.solver = "kissat404"
