"""Hard calls from more threads than the cores can race at once.

All at once, their solvers would leave the pipeline a sliver of a core, and the pipeline would spend
that on starting every strategy of every race. So races start in turns, and the solver of a call
that must wait for its turn runs at a low priority.
"""

import contextlib
import math
import os
import time
from collections.abc import Iterator, Sequence
from typing import Any

from amoflow.calls.race import Race
from amoflow.clients.futures import Future
from solver_worker import tuning

_LOOK_SECONDS = 0.01


class _Turn:
    def __init__(self, race: Race) -> None:
        self.ends, self._race = math.inf, race

    @property
    def is_over(self) -> bool:
        """A signal handler's exception may end a call and leave its turn in the queue."""
        return time.monotonic() > self.ends or self._race.waker.is_unattended


_queues: dict[int, list[_Turn]] = {}  # By process id, since a fork has none of the threads.


@contextlib.contextmanager
def taking_turns(race: Race, *searches: Future[Any]) -> Iterator[bool]:
    """False if the call has ended before its turn."""
    queue, turn = _queues.setdefault(os.getpid(), []), _Turn(race)
    try:
        queue.append(turn)
        has_turn = len(queue) == 1 or _wait(turn, queue, race, searches)
        turn.ends = time.monotonic() + tuning.RACE_TURN
        yield has_turn
    finally:
        with contextlib.suppress(ValueError):
            queue.remove(turn)


def _wait(turn: _Turn, queue: list[_Turn], race: Race, searches: Sequence[Future[Any]]) -> bool:
    from amobus.system.resources import cores  # Not on Windows, which has no pipeline.

    at_once = max(1, cores() // tuning.CORES_PER_RACE)
    if len(queue) > at_once:
        for search in searches:
            search.lower_priority()
    while turn not in [other for other in queue.copy() if not other.is_over][:at_once]:
        if race.first(*searches, seconds=_LOOK_SECONDS) or race.is_over:
            return False
    return True
