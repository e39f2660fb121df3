"""What a model's plain linear constraints say about its variables, before any literal is made.

They narrow the ranges, and make one variable a view of another, as a task's end is of its start.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal, Comparison, Expression
from cpmpy.expressions.variables import NegBoolView, _NumVarImpl

_VISITS = 30  # For each constraint, on average. A cycle would narrow a range one value at a time.
# A comparison as `sign * (left - right) + shift`, which is at most 0 or is 0, or is not.
RELATIONS = {
    "<=": (1, 0, "<=", True),
    "<": (1, 1, "<=", True),
    ">=": (-1, 0, "<=", True),
    ">": (-1, 1, "<=", True),
    "==": (1, 0, "==", True),
    "!=": (1, 0, "==", False),
}


def summands(expression: Any, factor: int = 1) -> Iterator[tuple[Any, int]]:
    """Its parts that are no sums, each with its factor. A constant is a factor of None."""
    if not isinstance(expression, Expression) or isinstance(expression, BoolVal):
        yield None, factor * whole(expression)
    elif isinstance(expression, _NumVarImpl):
        yield expression, factor
    elif (name := expression.name) == "wsum":
        for weight, part in zip(*expression.args, strict=True):
            yield from summands(part, factor * whole(weight))
    elif name in ("sum", "sub", "-"):
        for place, part in enumerate(expression.args):
            is_negated = name == "-" or (name == "sub" and place == 1)
            yield from summands(part, -factor if is_negated else factor)
    elif name == "mul" and not isinstance(expression.args[0], Expression):
        yield from summands(expression.args[1], factor * whole(expression.args[0]))
    else:
        yield expression, factor


def whole(constant: Any) -> int:
    value = constant.value() if isinstance(constant, BoolVal) else constant
    if value != int(value):
        raise NotSupportedError(f"amoflow takes only whole numbers, and {value!r} is not one")
    return int(value)


class View(NamedTuple):
    variable: Any
    sign: int
    shift: int


class Domains:
    """By the variables' names. All of it follows from the constraints, which are still needed."""

    def __init__(self, constraints: Iterable[Any]) -> None:
        self.ranges: dict[str, tuple[int, int]] = {}
        self.holes: dict[str, set[int]] = defaultdict(set)
        self.views: dict[str, View] = {}
        self.is_empty = False
        self._variables: dict[str, Any] = {}
        self._rows: list[tuple[dict[str, int], int]] = []  # Each adds up to 0 at most.
        for constraint in constraints:
            if isinstance(constraint, Comparison):
                self._note(constraint)
        self.views = {name: self._root(name) for name in [*self.views]}
        self._propagate()

    def range_of(self, variable: Any) -> tuple[int, int]:
        return self.ranges.get(variable.name) or (int(variable.lb), int(variable.ub))

    def _note(self, comparison: Any) -> None:
        sign, constant, relation, holds = RELATIONS[comparison.name]
        terms: dict[str, int] = defaultdict(int)
        for side, factor in zip(comparison.args, (sign, -sign), strict=True):
            for part, coefficient in summands(side, factor):
                if part is None:
                    constant += coefficient
                elif isinstance(part, _NumVarImpl) and not isinstance(part, NegBoolView):
                    terms[part.name] += coefficient
                    self._variables[part.name], self.ranges[part.name] = part, self.range_of(part)
                else:
                    return
        terms = {name: coefficient for name, coefficient in terms.items() if coefficient}
        is_plain = all(abs(coefficient) == 1 for coefficient in terms.values())
        if holds:
            self._rows.append((terms, constant))
        if holds and relation == "==":
            self._rows.append(({name: -c for name, c in terms.items()}, -constant))
            if is_plain and len(terms) == 2:
                self._link(terms, constant)
        elif not holds and is_plain and len(terms) == 1:
            ((name, coefficient),) = terms.items()
            self.holes[name].add(-constant * coefficient)

    def _link(self, terms: dict[str, int], constant: int) -> None:
        (first, a), (second, b) = ((self._root(name), factor) for name, factor in terms.items())
        if first.variable.name != second.variable.name and not second.variable.is_bool():
            shift = constant + a * first.shift + b * second.shift
            a, b = a * first.sign, b * second.sign
            self.views[second.variable.name] = View(first.variable, -a * b, -b * shift)

    def _root(self, name: str) -> View:
        """Each view on the way then points straight at it."""
        path = []
        while step := self.views.get(name):
            path.append((name, step))
            name = step.variable.name
        view = View(self._variables[name], 1, 0)
        for name, (_, sign, shift) in reversed(path):
            view = self.views[name] = View(
                view.variable, sign * view.sign, sign * view.shift + shift
            )
        return view

    def _propagate(self) -> None:
        ranges, rows_of = self.ranges, defaultdict(list)
        for number, (terms, _) in enumerate(self._rows):
            for name in terms:
                rows_of[name].append(number)
        queue, queued = deque(range(len(self._rows))), set(range(len(self._rows)))
        for _ in range(_VISITS * len(queue)):
            if not queue:
                return
            queued.remove(number := queue.popleft())
            terms, constant = self._rows[number]
            slack = -constant - sum(c * ranges[name][c < 0] for name, c in terms.items())
            if slack < 0:
                self.is_empty = True
                return
            for name, coefficient in terms.items():
                (low, high), width = ranges[name], slack // abs(coefficient)
                if width < high - low:
                    ranges[name] = (low, low + width) if coefficient > 0 else (high - width, high)
                    queue += (woken := [row for row in rows_of[name] if row not in queued])
                    queued.update(woken)
