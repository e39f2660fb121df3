"""CaDiCaL on the untouched formula."""

from amobus.wire.messages import Request
from solver_worker.building.assembly import Reencoding
from solver_worker.entrants.plain import Plain


class Cadical(Plain):
    share = 1
    waits_for_spare_slot = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.solver = "cadical195"

    def applies(self, cover: Reencoding) -> bool:
        return True  # It searches differently from the lead, even on the same formula.
