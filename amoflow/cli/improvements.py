"""The cost of each better model and the best one's values, as the competitions want them."""

import sys
from collections.abc import Iterator

import numpy as np

from amobus.formula.rows import Ints, largest_variable
from amobus.wire.messages import Best
from amoflow.cli import terminal
from producers.formats.reading import Goal

_VALUES_PER_BLOCK = 2**22
_NAMES_PER_LINE = 10
_ERASE_LINE = b"\r\x1b[2K"  # The progress display then draws itself again below.


class Improvements:
    def __init__(self, prints: bool, shows_progress: bool) -> None:
        self._start = _ERASE_LINE if shows_progress and sys.stdout.isatty() else b""
        self.best, self.goal = Best(), Goal()
        self._prints, self._printed, self._earlier = prints, -1, -1

    def start_again(self) -> None:
        """For a later input. The last cost is printed again only with an answer."""
        self._earlier = self._earlier if self._printed < 0 else self._printed
        self.best, self._printed = Best(), -1

    @property
    def value(self) -> int | None:
        return None if self.best.cost is None else self.goal.value(self.best.cost)

    @property
    def bound(self) -> int:
        return self.goal.value(self.best.bound.cost)

    def note(self, best: Best) -> None:
        self.best = best
        if best.cost != self._earlier:
            self.print_cost()

    def print_cost(self) -> None:
        """Unless that is done. A signal may come between any two steps, so the end calls it too."""
        if self._prints and (cost := self.best.cost) is not None and cost != self._printed:
            line, output = b"%bo %d\n" % (self._start, self.goal.value(cost)), sys.stdout.buffer
            with terminal.ending_on_closed_pipe():
                self._printed = cost  # No signal handler runs between this and the write.
                output.write(line)
                output.flush()

    def as_json(self, status: str) -> dict[str, object]:
        bound = None if status == "UNSAT" else self.bound
        return {"cost": self.value, "bound": bound, "optimal": self.best.is_optimal}

    def comments(self) -> Iterator[str]:
        """After any verdict but UNSAT."""
        incumbent, bound = self.best.incumbent, self.best.bound
        if incumbent and incumbent.strategy:
            yield f"c model by: {incumbent.strategy}"
        if bound.strategy:
            yield f"c bound by: {bound.strategy}"


def value_line(model: Ints) -> Iterator[bytes]:
    """A 0 or a 1 for each variable up to the last."""
    true, end = model[model > 0], largest_variable(model) + 1
    yield b"v "
    for start in range(1, end, _VALUES_PER_BLOCK):
        digits = np.full(min(_VALUES_PER_BLOCK, end - start), ord("0"), np.uint8)
        digits[true[(true >= start) & (true - start < len(digits))] - start] = ord("1")
        yield digits.tobytes()
    yield b"\n"


def named_values(model: Ints) -> Iterator[bytes]:
    """Such as `v x1 -x2`."""
    for start in range(0, max(len(model), 1), _VALUES_PER_BLOCK):
        block = model[start : start + _VALUES_PER_BLOCK].tolist()
        names = [f"x{literal}" if literal > 0 else f"-x{-literal}" for literal in block]
        lines = (
            names[at : at + _NAMES_PER_LINE] for at in range(0, len(names) or 1, _NAMES_PER_LINE)
        )
        yield "".join(f"{' '.join(['v', *line])}\n" for line in lines).encode()
