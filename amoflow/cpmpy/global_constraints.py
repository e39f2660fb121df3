"""The global constraints whose decompositions would hide their cliques. Each holds outright."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from cpmpy.expressions.globalconstraints import GlobalConstraint

from amobus.formula.rows import Ints, ints, joined
from amoflow.cpmpy.arithmetic import is_small, weighted
from amoflow.cpmpy.formula import FALSE, FOLLOWS, IMPLIES
from amoflow.cpmpy.integers import Integer, at_most_one
from amoflow.cpmpy.linear import Linear

if TYPE_CHECKING:
    from amoflow.cpmpy.encoding import Encoding

_MOMENTS_PER_TASK = 12  # With a longer horizon, the load is limited at each task's start.
_MOST_FINISHES = 2**12


def _decompose(encoding: Encoding, constraint: Any, **how: str) -> None:
    encoding.add(constraint.decompose(**how))


def _all_different(encoding: Encoding, constraint: Any) -> None:
    """A clique for each value, and with no value to spare, a clause too."""
    operands = [encoding.linear(argument) for argument in constraint.args]
    if not (operands and all(map(is_small, operands))):
        return _decompose(encoding, constraint)
    integers = [encoding.integer(operand) for operand in operands]
    values = np.concatenate([integer.values for integer in integers])
    literals = joined(integer.choice for integer in integers)[np.argsort(values, kind="stable")]
    _, counts = np.unique(values, return_counts=True)
    for takers in np.split(literals, np.cumsum(counts[:-1])):
        at_most_one(encoding.formula, takers)
        if len(counts) == len(integers):
            encoding.formula.require(*takers.tolist())
    return None


def _table(encoding: Encoding, constraint: Any) -> None:
    """Each row implies its values, and each value needs a row (Bacchus, 2007)."""
    formula, operands = encoding.formula, [*map(encoding.linear, constraint.args[0])]
    table = np.array(constraint.args[1], object)
    if not (table.size and all(map(is_small, operands))):
        return _decompose(encoding, constraint)
    integers = [encoding.integer(operand) for operand in operands]
    cells = np.column_stack([*map(Integer.equals_each, integers, table.T)])
    cells = cells[(cells != FALSE).all(axis=1)]
    if constraint.name == "negative_table":
        return formula.require_each(*-cells.T)
    if len(integers) == 2:  # Each value needs one of the other's, and so rows need no literal.
        supports = [cells[:, 1], cells[:, 0]]
    else:
        supports = [rows := formula.fresh(len(cells))] * len(integers)
        formula.require_each(-rows[:, None], cells)
    for integer, column, support in zip(integers, cells.T, supports, strict=True):
        for literal in integer.choice.tolist():
            formula.require(-literal, *support[column == literal].tolist())
    return None


def _cumulative(encoding: Encoding, constraint: Any) -> None:
    """A weighted sum for each moment, and an order for any two tasks that never fit together."""
    *given, capacity = constraint.args
    starts, lengths, demands = ([*map(encoding.linear, part)] for part in given)
    room = encoding.linear(capacity)
    if any(part.terms for part in (*lengths, *demands)) or any(len(s.terms) > 1 for s in starts):
        return _decompose(encoding, constraint)
    tasks = zip(starts, (n.constant for n in lengths), (n.constant for n in demands), strict=True)
    busy = [(start, length, demand) for start, length, demand in tasks if length > 0 < demand]
    for (a, length, need), (b, other_length, other_need) in itertools.combinations(busy, 2):
        if need + other_need > room.high:
            orders = (a.minus(b, length), b.minus(a, other_length))
            encoding.formula.require(*(encoding.literal(x, "<=", IMPLIES) for x in orders))
    integers = [encoding.integer(start) for start, _, _ in busy]
    moments = np.unique(np.concatenate([ints(), *(integer.values for integer in integers)]))
    if len(moments) > _MOMENTS_PER_TASK * len(busy):
        return _decompose(encoding, constraint, how="task")
    spare = weighted(room.times(-1))
    running = [
        _running(x, length, moments) for x, (_, length, _) in zip(integers, busy, strict=True)
    ]
    for literals in zip(*running, strict=True):
        load = [(demand, x) for (*_, demand), x in zip(busy, literals, strict=True)]
        encoding.formula.at_most(load + spare, room.high)
    return None


def _running(start: Integer, length: int, moments: Ints) -> list[int]:
    has_started = start.ladder[start.values.searchsorted(moments, "right")]
    goes_on = start.ladder[start.values.searchsorted(moments - length, "right")]
    pairs = zip((-has_started).tolist(), goes_on.tolist(), strict=True)
    return [FALSE if a == -b else start.formula.all_of((a, b), FOLLOWS) for a, b in pairs]


class Workload(GlobalConstraint):  # type: ignore[misc]
    """What a resource implies: the work that cannot start before some time takes its time after it.

    It takes the tasks' starts, ends, amounts of work and presence, and then the capacity.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__("workload", arguments)


def _workload(encoding: Encoding, constraint: Any) -> None:
    """No SAT solver would add that up, and it often decides a makespan."""
    formula, (*given, capacity) = encoding.formula, constraint.args
    tasks = [[*map(encoding.linear, task)] for task in zip(*given, strict=True)]
    tasks = [task for task in tasks if task[2].low > 0 and task[3].high]
    if (room := encoding.linear(capacity).high) <= 0 or any(
        len(task[1].terms) > 1 for task in tasks
    ):
        return
    is_fixed = all(present.low for *_, present in tasks)
    releases = sorted({start.low for start, *_ in tasks})
    for release in releases if is_fixed else releases[:1]:
        later = [task for task in tasks if task[0].low >= release]
        work = Linear.sum((present, amount.low) for *_, amount, present in later)
        # Rounded up, it is the earliest time by which all that work can be done.
        first, last = (release - (-total // room) for total in (work.low, work.high))
        if last - first > _MOST_FINISHES:
            return
        finish = Integer(formula, np.arange(first, last + 1))
        for time in range(max(first, release + 1), last + 1):
            ends = (encoding.literal(end.times(-1, time), "<=") for _, end, *_ in later)
            formula.require(-finish.at_least(time), *ends)
        encoding.at_most(work.minus(Linear.of(finish).times(room, -room * release)))


ENCODERS: dict[str, Callable[[Encoding, Any], None]] = {
    "alldifferent": _all_different,
    "table": _table,
    "negative_table": _table,
    "cumulative": _cumulative,
    "workload": _workload,
}
