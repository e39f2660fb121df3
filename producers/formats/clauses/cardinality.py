"""Cardinality constraints. A literal that is listed twice counts twice."""

from collections.abc import Iterator

from amobus.formula.limits import check_bound_size, check_group_size
from amobus.wire.messages import Input
from producers.batching import bound_batches


class Constraints:
    def __init__(self) -> None:
        self.count = self.last_variable = 0
        self._bounds: list[tuple[list[int], int]] = []

    def add(self, literals: list[int], relation: str, bound: int) -> None:
        self.count += 1
        self.last_variable = max([self.last_variable, *map(abs, literals)])
        if relation != ">=":
            self._at_most(literals, bound)
        if relation != "<=":
            self._at_most([-literal for literal in literals], len(literals) - bound)

    def drain(self) -> Iterator[Input]:
        if self._bounds:
            yield from bound_batches(self._bounds)
            self._bounds = []

    def _at_most(self, literals: list[int], limit: int) -> None:
        if limit >= len(literals):
            return
        if limit == 1:
            check_group_size(len(literals))
        elif 1 < limit < len(literals) - 1:
            check_bound_size(len(literals))
        self._bounds.append((literals, limit))
