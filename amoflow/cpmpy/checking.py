"""The encoding is not trusted: CPMpy evaluates each constraint, as it was given, on a solution."""

from collections.abc import Iterable
from typing import Any

from cpmpy.expressions.globalconstraints import Cumulative, CumulativeOptional, DirectConstraint
from cpmpy.expressions.utils import argval, argvals


def first_broken(constraints: Iterable[Any]) -> Any | None:
    return next((constraint for constraint in constraints if not _holds(constraint)), None)


def _holds(constraint: Any) -> bool:
    if isinstance(constraint, Cumulative | CumulativeOptional):
        starts, lengths = map(argvals, constraint.args[:2])
        if (
            max(starts) + max(lengths) - min(starts) > len(starts) ** 2
        ):  # It would visit each moment.
            return all(map(argval, constraint.decompose(how="task")[0]))
    try:
        return isinstance(constraint, DirectConstraint) or bool(argval(constraint))
    except NotImplementedError:  # A program's own global constraint may have only a decomposition.
        return True
