"""What a Solver's earlier calls suggest for its next: which thread, and when to race."""

import math

QUICK_CALL, QUICK_TOKENS = 0.01, 4096  # Handing over to another thread would slow only such a call.
_HANDOVER_PERIOD, _SAVED_HANDOVERS = 0.02, 50  # So many of those cost the process a few per cent.
WORK_FOR_DIRECT_CALLS = 0.04  # Trying them out takes 0.1 s, which a smaller Solver should not pay.
_SECONDS_PER_TOKEN = 5e-7  # To write, store and load it.
# Seconds before a call is raced. Starting a helper takes a quarter, and asking it milliseconds.
FIRST_PATIENCE, _LEAST_PATIENCE, _MOST_PATIENCE = 0.25, 0.02, 4.0
_MOST_INHERITED_PATIENCE = 1.0  # From the process's last race, which may be of another kind.

_latest_patience = 0.0  # Of any Solver. A program may make a new one for each round.
_next_handover = -math.inf


def affords_handover(now: float) -> bool:
    """Even of a call that looks quick. On another thread it need not pause, if it proves hard."""
    global _next_handover
    if now < _next_handover:
        return False
    saved_from = now - _SAVED_HANDOVERS * _HANDOVER_PERIOD
    _next_handover = max(_next_handover, saved_from) + _HANDOVER_PERIOD
    return True


class Pacing:
    def __init__(self) -> None:
        self.seconds = 0.0  # In calls so far.
        # Below this size of the store, a call may stay on the caller's thread.
        self.quick_below = QUICK_TOKENS
        inherited = min(_latest_patience, _MOST_INHERITED_PATIENCE)
        self.patience = max(FIRST_PATIENCE, inherited)

    def note_call(self, seconds: float, tokens: int) -> None:
        self.seconds += seconds
        self.quick_below = tokens + QUICK_TOKENS if seconds < QUICK_CALL else 0

    def has_done_little(self, tokens: int) -> bool:
        return self.seconds + _SECONDS_PER_TOKEN * tokens < WORK_FOR_DIRECT_CALLS

    def race_lost(self) -> None:
        self._set_patience(min(2 * self.patience, _MOST_PATIENCE))

    def race_won(self) -> None:
        self._set_patience(max(self.patience / 4, _LEAST_PATIENCE))

    def _set_patience(self, seconds: float) -> None:
        global _latest_patience
        self.patience = _latest_patience = seconds
