"""A model's constraints, as CPMpy's transformations leave them for an encoding."""

from collections.abc import Iterator
from typing import Any

from cpmpy.expressions.core import Comparison
from cpmpy.expressions.globalconstraints import (
    Cumulative,
    CumulativeOptional,
    NoOverlap,
    NoOverlapOptional,
)
from cpmpy.expressions.utils import get_bounds, implies
from cpmpy.expressions.variables import boolvar
from cpmpy.transformations.cse import CSEMap
from cpmpy.transformations.decompose_global import decompose_in_tree, decompose_objective
from cpmpy.transformations.normalize import toplevel_list
from cpmpy.transformations.safening import no_partial_functions, safen_objective

from amoflow.cpmpy import functions, global_constraints

SUPPORTED = functions.SUPPORTED.union(global_constraints.ENCODERS)
_PARTIAL = frozenset({"element", "nd_element", "div", "mod"})


def transformed(constraints: Any, known: CSEMap | None = None) -> list[Any]:
    """What is `known` has its definitions among earlier constraints."""
    safe = no_partial_functions(toplevel_list(constraints), safen_toplevel=_PARTIAL)
    safe = [*safe, *(implied for constraint in safe for implied in _workload(constraint))]
    plain = toplevel_list(
        decompose_in_tree(safe, SUPPORTED, csemap=known, decompose_custom=_MENDED)
    )
    return [part for constraint in plain for part in _with_ends_apart(constraint)]


def transformed_objective(expression: Any, known: CSEMap) -> tuple[Any, list[Any], list[Any]]:
    """Also the constraints that it rests on, and the assumptions under which it has a value."""
    (safe, conditions), is_in_use = safen_objective(expression), boolvar()
    plain, definitions = decompose_objective(
        safe, SUPPORTED, csemap=known, decompose_custom=_MENDED
    )
    guarded = [is_in_use.implies(condition) for condition in conditions]
    return plain, transformed([guarded, definitions], known), [is_in_use] * bool(conditions)


def _no_overlap_optional(constraint: Any) -> tuple[list[Any], list[Any]]:
    (parts, definitions), (_, lengths, *_, present) = constraint.decompose(), constraint.args
    pairs = zip(present, lengths, strict=True)
    return [*parts, *(implies(p, Comparison(">=", n, 0)) for p, n in pairs)], definitions


def _cumulative_optional(constraint: Any) -> tuple[list[Any], list[Any]]:
    parts, definitions = constraint.decompose()
    return [*parts, Comparison(">=", constraint.args[-2], 0)], definitions


# CPMpy's decompositions of these allow negative amounts, which its evaluation does not.
_MENDED = {"no_overlap_optional": _no_overlap_optional, "cumulative_optional": _cumulative_optional}


def _workload(constraint: Any) -> Iterator[Any]:
    is_optional = isinstance(constraint, NoOverlapOptional | CumulativeOptional)
    if not (is_optional or isinstance(constraint, NoOverlap | Cumulative)):
        return
    starts, lengths, *rest = constraint.args
    present = rest.pop() if is_optional else [1] * len(starts)
    is_machine = isinstance(constraint, NoOverlap | NoOverlapOptional)
    capacity, demands = (1, [1] * len(starts)) if is_machine else (rest.pop(), rest.pop())
    ends = rest[0] if rest else [start + n for start, n in zip(starts, lengths, strict=True)]
    least = ([max(get_bounds(amount)[0], 0) for amount in part] for part in (lengths, demands))
    work = [int(length) * int(demand) for length, demand in zip(*least, strict=True)]
    yield global_constraints.Workload(starts, ends, work, present, capacity)


def _with_ends_apart(constraint: Any) -> Iterator[Any]:
    """As plain equalities, they make each task's end a view of its start."""
    if not isinstance(constraint, Cumulative):
        yield constraint
        return
    starts, lengths, *ends, demands, capacity = constraint.args
    for given in ends:
        yield from (
            Comparison("==", s + n, e) for s, n, e in zip(starts, lengths, given, strict=True)
        )
    yield from (Comparison(">=", amount, 0) for amount in (*lengths, *demands, capacity))
    yield Cumulative(starts, lengths, None, demands, capacity)
