"""The lead's solver with another encoding, since no one encoding is best on every formula."""

from amobus.wire.messages import Request
from solver_worker.building.assembly import Reencoding
from solver_worker.entrants.encode import Encode


class OtherEncoding(Encode):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.encoding = "commander" if request.encoding != "commander" else "auto"

    def applies(self, cover: Reencoding) -> bool:
        return cover.largest_clique >= 3
