"""Hard calls from more threads than the cores can race at once.

Their solvers leave the pipeline a part of a core, which it would spend on starting every strategy
of every race. So races start in turns.
"""

import contextlib
import math
import os
import time
from collections.abc import Iterator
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
def taking_turns(race: Race, search: Future[Any]) -> Iterator[bool]:
    """False if the call has ended before its turn."""
    queue, turn = _queues.setdefault(os.getpid(), []), _Turn(race)
    try:
        queue.append(turn)
        has_turn = len(queue) == 1 or _wait(turn, queue, race, search)
        turn.ends = time.monotonic() + tuning.RACE_TURN
        yield has_turn
    finally:
        with contextlib.suppress(ValueError):
            queue.remove(turn)


def _wait(turn: _Turn, queue: list[_Turn], race: Race, search: Future[Any]) -> bool:
    from amobus.system.resources import cores  # Not on Windows, which has no pipeline.

    at_once = max(1, cores() // tuning.CORES_PER_RACE)
    while turn not in [other for other in queue.copy() if not other.is_over][:at_once]:
        if race.first(search, seconds=_LOOK_SECONDS) or race.is_over:
            return False
    return True
