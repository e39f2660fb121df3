"""Threads that take turns, each with a clock of its own. The one that is furthest behind runs."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor


class Overtaken(Exception):
    """Another thread finished before this one's time."""


class Clocks:
    def __init__(self, limit: float = math.inf) -> None:
        self.now, self._end = 0.0, limit
        self._times: dict[int, float] = {}
        self._changed = threading.Condition()

    def first_to_finish(self, works: Sequence[Callable[[], None]]) -> float:
        """Its time. A work calls `advance` with its number before it touches anything shared."""

        def run(number: int) -> None:
            try:
                self.advance(number, 0)
                works[number]()
                self._end = min(self._end, self._times[number])
            except Overtaken:
                pass
            except BaseException:
                self._end = 0
                raise
            finally:
                with self._changed:
                    del self._times[number]
                    self._changed.notify_all()

        self._times = dict.fromkeys(range(len(works)), 0.0)
        with ThreadPoolExecutor(len(works)) as threads:
            list(threads.map(run, range(len(works))))
        return self._end

    def advance(self, number: int, seconds: float) -> None:
        """Returns when no other clock is behind this one."""
        with self._changed:
            self._times[number] += seconds
            self._changed.notify_all()
            self._changed.wait_for(lambda: min(self._times, key=self._times.__getitem__) == number)
            self.now = self._times[number]
        if self.now >= self._end:
            raise Overtaken
