"""One call, while other threads work on it and the caller waits."""

import math
import time
from collections.abc import Callable
from typing import Any

from amoflow.clients.futures import Future, Waker
from solver_worker.solvers.interface import UNKNOWN, Outcome


class Race:
    def __init__(self, deadline: float, is_called_off: Callable[[], bool]) -> None:
        self.deadline, self.waker = deadline, Waker()
        self._is_called_off = is_called_off

    @property
    def is_over(self) -> bool:
        return self._is_called_off() or time.monotonic() >= self.deadline

    def first(self, *futures: Future[Any], seconds: float = math.inf) -> Future[Any] | None:
        """The first to finish. None after these seconds, or when the race is over."""
        self.waker.wait(
            lambda: any(future.done for future in futures) or self._is_called_off(),
            min(self.deadline, time.monotonic() + seconds),
        )
        return next((future for future in futures if future.done), None)

    def outcome_of(self, search: Future[Outcome]) -> Outcome:
        return search.result() if self.first(search) else UNKNOWN
