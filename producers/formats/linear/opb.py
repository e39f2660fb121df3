"""Linear constraints, products of literals, an objective and soft constraints, as input.

Products and most soft constraints need variables of their own. Those follow the file's last, so
such statements wait for its end.
"""

from collections.abc import Iterator

from amobus.errors import InputError
from amobus.formula.limits import (
    MAX_WEIGHT,
    PastLimit,
    check_sum_size,
    within_limit,
)
from amobus.formula.rows import Rows, largest_variable, longs
from amobus.sums.normal_form import Sum, as_sums, positive, simplified
from amobus.wire.messages import Input
from producers.batching import clause_batches, group_batches, soft_batches, sum_batches
from producers.formats.linear.statements import Statement, Statements
from producers.formats.reading import Goal, Item, Reading

_OBJECTIVES = ("min", "max", "soft")


def read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Item]:
    statements, formula, waiting = Statements(reading), _Formula(reading), list[Statement]()
    count = 0
    for block, clauses in statements.read(blocks):
        count += len(clauses)
        formula.last = max(formula.last, largest_variable(clauses.literals))
        yield from clause_batches(clauses)
        for statement in block:
            count += statement.kind not in _OBJECTIVES
            with reading.placing(statement.line):
                if formula.look_at(statement):
                    waiting.append(statement)
                else:
                    formula.add(statement)
        yield from formula.take()
    if header := statements.header:
        reading.check_header(header, formula.last, count, "constraints")
        formula.last = max(formula.last, header.variables)
    elif not (count or reading.goal):
        reading.refuse_empty()
    reading.own_variables = formula.last
    for statement in waiting:
        with reading.placing(statement.line):
            formula.add(statement)
    with reading.placing(None):
        formula.limit_cost()
    yield from formula.take()
    if formula.last:
        yield Input(variables=formula.last)


class _Formula:
    def __init__(self, reading: Reading) -> None:
        self.last, self._reading, self._objective = 0, reading, ""
        self._top: int | None = None
        self._products: dict[tuple[int, ...], int] = {}
        self._broken: list[tuple[list[int], int]] = []  # The soft clauses, if there is a top.
        self._clauses, self._groups = list[list[int]](), list[list[int]]()
        self._sums, self._soft = list[Sum](), list[tuple[list[int], int]]()

    def look_at(self, statement: Statement) -> bool:
        """Whether it must wait."""
        check_sum_size(statement.coefficients, statement.bound or 0)
        if statement.kind in _OBJECTIVES:
            if self._objective:
                raise InputError("a file has one `min:`, `max:` or `soft:` at most")
            self._objective, self._top = statement.kind, statement.bound
            self._reading.goal = Goal()
        elif statement.cost is not None and self._objective != "soft":
            raise InputError("a soft constraint needs a `soft:` line before it")
        literals = [x for x in statement.factors if type(x) is int]
        if has_products := len(literals) < len(statement.factors):
            literals += [x for f in statement.factors if isinstance(f, tuple) for x in f]
        self.last = max(self.last, max(map(abs, literals), default=0))
        return has_products or statement.cost is not None

    def add(self, statement: Statement) -> None:
        literals = [x if isinstance(x, int) else self._product(x) for x in statement.factors]
        if statement.kind in ("min", "max"):
            sign = 1 if statement.kind == "min" else -1
            terms = zip(literals, (sign * c for c in statement.coefficients), strict=True)
            weights, constant = positive(terms)
            self._reading.goal = Goal(constant, sign)
            for literal, weight in weights.items():
                self._charge([-literal], weight)
        elif statement.kind != "soft":
            bound = statement.bound or 0
            for given in as_sums(literals, statement.coefficients, statement.kind, bound):
                if statement.cost is None:
                    self._require(given)
                else:  # At most one side of an equality is broken.
                    self._prefer(given, statement.cost)

    def limit_cost(self) -> None:
        if self._top is not None and sum(cost for _, cost in self._broken) >= self._top:
            broken = [-c[0] if len(c) == 1 else self._unless(c) for c, _ in self._broken]
            costs = [cost for _, cost in self._broken]
            check_sum_size(costs, self._top)
            self._require(Sum(broken, costs, self._top - 1))

    def take(self) -> Iterator[Input]:
        yield from clause_batches(Rows.of(self._clauses))
        yield from group_batches(Rows.of(self._groups))
        yield from sum_batches(self._sums)
        weights = longs(weight for _, weight in self._soft)
        yield from soft_batches(Rows.of(clause for clause, _ in self._soft), weights, longs())
        self._clauses, self._groups, self._sums, self._soft = [], [], [], []

    def _require(self, given: Sum) -> None:
        clauses, rest = simplified(given)
        self._clauses += clauses
        if rest and rest.is_group:
            self._groups.append(rest.literals)
        elif rest:
            self._sums.append(rest)

    def _prefer(self, given: Sum, cost: int) -> None:
        clauses, rest = simplified(given)
        if rest or len(clauses) > 1:
            # It holds exactly if this is true, so that no model is called dearer than it is.
            holds, (literals, weights, limit) = self._fresh(), given
            slack = sum(map(abs, weights)) + abs(limit) + 1
            self._require(Sum([*literals, holds], [*weights, slack], limit + slack))
            self._require(Sum([*literals, holds], [*(-w for w in weights), -slack], -limit - 1))
            clauses = [[holds]]
        for clause in clauses:
            self._charge(clause, cost)
            self._broken.append((clause, cost))

    def _charge(self, clause: list[int], cost: int) -> None:
        if cost > MAX_WEIGHT:
            raise PastLimit(f"a cost or an objective's coefficient is over {MAX_WEIGHT}")
        self._soft.append((clause, cost))

    def _unless(self, clause: list[int]) -> int:
        self._clauses.append([*clause, self._fresh()])
        return self.last

    def _product(self, factors: tuple[int, ...]) -> int:
        if factors not in self._products:
            self._products[factors] = name = self._unless([-x for x in factors])
            self._clauses += [[-name, x] for x in factors]
        return self._products[factors]

    def _fresh(self) -> int:
        if self._reading.shared:
            raise InputError(
                "products and soft constraints need variables of their own, which others in a job "
                "may use too: produce what `amoflow encode` makes of this file"
            )
        self.last = within_limit(self.last + 1)
        return self.last
