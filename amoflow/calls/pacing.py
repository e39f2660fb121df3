"""What a Solver's earlier calls suggest for its next: which thread, and when the pipeline."""

import math

from solver_worker import tuning

_latest_patience = 0.0  # Of any Solver. A program may make a new one for each round.
_next_handover = -math.inf


def affords_handover(now: float) -> bool:
    """Even of a call that looks quick. On another thread it need not pause, if it proves hard."""
    global _next_handover
    if now < _next_handover:
        return False
    saved_from = now - tuning.SAVED_HANDOVERS * tuning.HANDOVER_PERIOD
    _next_handover = max(_next_handover, saved_from) + tuning.HANDOVER_PERIOD
    return True


class Pacing:
    def __init__(self) -> None:
        self.seconds = 0.0  # In calls so far.
        # Below this size of the store, a call may stay on the caller's thread.
        self.quick_below = tuning.QUICK_TOKENS
        inherited = min(_latest_patience, tuning.MOST_INHERITED_PATIENCE)
        self.patience = max(tuning.FIRST_PATIENCE, inherited)

    def has_done_little(self, tokens: int) -> bool:
        return self.seconds + tuning.SECONDS_PER_TOKEN * tokens < tuning.WORK_FOR_DIRECT_CALLS

    def pipeline_lost(self) -> None:
        self._set_patience(min(2 * self.patience, tuning.MOST_PATIENCE))

    def pipeline_won(self) -> None:
        self._set_patience(max(self.patience / 4, tuning.LEAST_PATIENCE))

    def _set_patience(self, seconds: float) -> None:
        global _latest_patience
        self.patience = _latest_patience = seconds
