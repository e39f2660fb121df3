"""One call, while other threads work on it and the caller waits."""

import math
import time
from collections.abc import Callable
from typing import Any

from amoflow.clients.errands import Bell, Errand


class Race:
    def __init__(self, deadline: float, is_called_off: Callable[[], bool]) -> None:
        self.deadline, self.bell = deadline, Bell()
        self._is_called_off = is_called_off

    @property
    def is_over(self) -> bool:
        return self._is_called_off() or time.monotonic() >= self.deadline

    def first(self, *errands: Errand[Any], seconds: float = math.inf) -> Errand[Any] | None:
        """The first to finish. None after these seconds, or when the race is over."""
        self.bell.wait(
            lambda: any(errand.done for errand in errands) or self._is_called_off(),
            min(self.deadline, time.monotonic() + seconds),
        )
        return next((errand for errand in errands if errand.done), None)
