"""A bound on a weighted sum of literals, as clauses (Paxian, Reimer and Becker, 2018).

Each bit of the weights has a totalizer, and every second output of that is carried to the next.
A constant, the tare, is added by assumptions, so that one output of the last decides any bound.
"""

from collections.abc import Generator, Iterator, Mapping

_Sum = Generator[list[int], None, list[int]]  # Yields clauses, and returns a number in unary.


class Watchdog:
    def __init__(self, weights: Mapping[int, int], largest_limit: int, last: int) -> None:
        """Its own variables follow `last`."""
        self._weights, self.last = weights, last
        self._top = max(weights.values(), default=1).bit_length() - 1
        self._top_outputs = (largest_limit >> self._top) + 1
        self._tare = self._fresh(self._top)
        self._outputs: list[int] = []

    @property
    def size(self) -> int:
        """Roughly, in clauses."""
        total = carried = 0
        for bit in range(self._top + 1):
            inputs = len(self._bucket(bit)) + carried
            outputs = min(inputs, self._outputs_needed(bit))
            total, carried = total + inputs * outputs, outputs // 2
        return total

    def clauses(self) -> Iterator[list[int]]:
        for bit in range(self._top + 1):
            most = self._outputs_needed(bit)
            count = yield from self._count(self._bucket(bit), most)
            self._outputs = yield from self._merge(count, self._outputs[1::2], most)

    def below(self, limit: int) -> list[int]:
        """The assumptions for a sum that is less than this."""
        tare = -limit % 2**self._top
        place = ((limit + tare) >> self._top) - 1
        bits = [x if tare >> bit & 1 else -x for bit, x in enumerate(self._tare)]
        return [*bits, *(-output for output in self._outputs[place : place + 1])]

    def _bucket(self, bit: int) -> list[int]:
        return [*(x for x, w in self._weights.items() if w >> bit & 1), *self._tare[bit : bit + 1]]

    def _outputs_needed(self, bit: int) -> int:
        return self._top_outputs << (self._top - bit)

    def _count(self, literals: list[int], most: int) -> _Sum:
        if (half := len(literals) // 2) == 0:
            return literals
        left = yield from self._count(literals[:half], most)
        right = yield from self._count(literals[half:], most)
        return (yield from self._merge(left, right, most))

    def _merge(self, left: list[int], right: list[int], most: int) -> _Sum:
        if not (left and right):
            return left or right
        outputs = self._fresh(min(len(left) + len(right), most))
        for side in (left, right):
            yield from ([-x, output] for x, output in zip(side, outputs, strict=False))
        for place, x in enumerate(left, 1):
            yield from ([-x, -y, out] for y, out in zip(right, outputs[place:], strict=False))
        return outputs

    def _fresh(self, count: int) -> list[int]:
        self.last += count
        return [*range(self.last - count + 1, self.last + 1)]
