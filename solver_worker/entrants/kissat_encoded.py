"""Kissat on the re-encoded formula."""

from amobus.wire.messages import Request
from solver_worker.building.assembly import Reencoding
from solver_worker.entrants.encode import Encode


class KissatEncoded(Encode):
    takes_assumptions = False  # Its core would be all of them.
    delay = 1.0

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.solver = "kissat404"

    def applies(self, cover: Reencoding) -> bool:
        return cover.substituted > 0  # Otherwise the floor has this very formula.
