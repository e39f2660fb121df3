"""Whether a worker's loops still go round."""

import time


class Pulses:
    def __init__(self, patience_seconds: float) -> None:
        self._patience = patience_seconds
        self._last: dict[str, float] = {}

    def note(self, loop: str) -> None:
        self._last[loop] = time.monotonic()

    def silent(self) -> dict[str, float]:
        """The loops that are overdue, and the seconds since each last went round."""
        ages = {loop: time.monotonic() - last for loop, last in list(self._last.items())}
        return {loop: age for loop, age in ages.items() if age > self._patience}
