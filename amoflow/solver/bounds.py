"""Gives a bound to one of PySAT's solvers. Each function tells whether it met no conflict."""

from collections.abc import Callable, Iterable
from typing import Any

from amoflow.clause_store.bounds import Bound


def add_clauses(pysat: Any, clauses: Iterable[list[int]]) -> bool:
    return False not in [pysat.add_clause(clause, False) for clause in clauses]


def add_native(pysat: Any, bound: Bound, is_warm: bool) -> bool:
    pysat.start_mode(False)  # A warm solver would take the last model's literals for facts.
    is_consistent = bool(pysat.add_atmost(bound.literals, bound.limit, no_return=False))
    pysat.start_mode(is_warm)
    return is_consistent


def add_weighted(
    pysat: Any, bound: Bound, make_observable: Callable[[Iterable[int]], bool]
) -> bool:
    """PySAT's propagator gets only a bound that can both hold and fail."""
    weights, limit = bound.normalised()
    units = [[-literal] for literal, weight in weights.items() if weight > limit]
    is_consistent = add_clauses(pysat, [[]] if limit < 0 else units)
    free = {literal: weight for literal, weight in weights.items() if weight <= limit}
    if sum(free.values()) > limit >= 0 and make_observable(free):
        if not pysat.supports_atmost():
            pysat.activate_atmost()
        pysat.add_atmost(list(free), limit, list(free.values()))
    return is_consistent
