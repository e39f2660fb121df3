"""The strongest solver at hand on the untouched formula, which bounds what a race can lose."""

from amobus.wire.messages import Request
from solver_worker.strategies.plain import Plain


class Baseline(Plain):
    races = True
    share = 8  # More than all the others together, so it has a slot to itself if there are two.

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        # In PySAT, Kissat takes no assumptions and writes no proof.
        self.solver = "cadical195" if request.proof or len(request.assumptions) else "kissat404"
