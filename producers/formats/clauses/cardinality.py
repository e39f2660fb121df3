"""Cardinality constraints. A literal that is listed twice counts twice."""

from collections.abc import Iterator

from amobus.errors import InputError
from amobus.formula.limits import MAX_VARIABLE, check_bound_size, check_group_size
from amobus.formula.rows import Rows, ints, renamed
from amobus.wire.messages import Input
from producers.batching import clause_batches, group_batches
from producers.totalizer import at_most


class Constraints:
    def __init__(self) -> None:
        self.count = self.last_variable = 0
        # These need auxiliary variables, whose numbers are known to be free only at the end.
        self.deferred: list[tuple[list[int], int]] = []
        self._clauses: list[list[int]] = []
        self._groups: list[list[int]] = []

    def add(self, literals: list[int], relation: str, bound: int, may_invent: bool) -> None:
        self.count += 1
        self.last_variable = max([self.last_variable, *map(abs, literals)])
        if relation != ">=":
            self._at_most(literals, bound, may_invent)
        if relation != "<=":
            self._at_most([-literal for literal in literals], len(literals) - bound, may_invent)

    def drain(self) -> Iterator[Input]:
        if self._clauses or self._groups:
            yield from clause_batches(Rows.of(self._clauses))
            yield from group_batches(Rows.of(self._groups))
            self._clauses, self._groups = [], []

    def encode_deferred(self, last_variable: int) -> Iterator[Input]:
        parts = []
        for literals, bound in self.deferred:
            auxiliaries, clauses = at_most(len(literals), bound)
            first, last_variable = last_variable + 1, last_variable + auxiliaries
            if last_variable > MAX_VARIABLE:
                raise InputError(f"auxiliary variables would pass the limit of {MAX_VARIABLE}")
            meaning = ints([0, *literals, *range(first, last_variable + 1)])
            local = Rows.of(clauses)
            parts.append(Rows(local.sizes, renamed(local.literals, meaning)))
        return clause_batches(Rows.join(parts))

    def _at_most(self, literals: list[int], bound: int, may_invent: bool) -> None:
        if bound >= len(literals):
            return
        if bound < 0:
            self._clauses.append([])
        elif bound == 0:
            self._clauses += [[-literal] for literal in literals]
        elif bound == 1:
            check_group_size(len(literals))
            self._groups.append(literals)
        elif bound == len(literals) - 1:
            self._clauses.append([-literal for literal in literals])
        elif may_invent:
            check_bound_size(len(literals))
            self.deferred.append((literals, bound))
        else:
            raise InputError(
                "this bound needs auxiliary variables, which could collide with another "
                "producer's; `amoflow encode` turns the file into DIMACS first"
            )
