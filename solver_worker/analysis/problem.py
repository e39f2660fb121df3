"""The input in the form that compiled code wants, and what unit propagation leaves of it.

Here a literal is an index: 2v for variable v, counted from 0, and 2v + 1 for its negation.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Mask, Rows
from solver_worker.analysis._propagator import Propagator
from solver_worker.checking.original import Original

T = TypeVar("T")

# Each strategy holds a few copies of the formula, and gains only if it is quick.
MAX_LITERALS = 20_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    clauses: Rows  # Mutexes, the pairs of groups and assumptions too.
    variables: Ints  # The input's number for each variable, ascending.

    @staticmethod
    def fits(original: Original) -> bool:
        pairs = sum(rows.pair_count for rows in original.groups)
        return original.tally.literals + 2 * pairs <= MAX_LITERALS

    @staticmethod
    def of(original: Original, assumptions: Ints) -> Problem:
        rows = Rows.join([Rows.uniform(assumptions, 1), original.as_clauses()])
        numbering = Numbering.ascending([rows.literals])
        indices = _indices(numbering.assign(rows.literals))
        return Problem(Rows(rows.sizes, indices), numbering.variables[1:])

    @property
    def literal_count(self) -> int:
        return 2 * len(self.variables)

    def restore(self, literals: Ints) -> Ints:
        """As the input writes them."""
        restored: Ints = self.variables[literals >> 1] * (1 - 2 * (literals & 1))
        return restored

    def translate(self, rows: Rows) -> Rows:
        """Rows in the input's numbers, without the literals whose variables are not here."""
        known = rows.keep(np.isin(np.abs(rows.literals), self.variables))
        numbers = self.variables.searchsorted(np.abs(known.literals)).astype(np.int32) + 1
        return Rows(known.sizes, _indices(numbers * np.sign(known.literals)))

    def with_clauses(self, rows: Rows) -> Problem:
        """They are in the input's numbers."""
        return Problem(Rows.join([self.clauses, self.translate(rows)]), self.variables)

    def propagator(self) -> Propagator:
        return Propagator(self.literal_count, self.clauses.sizes, self.clauses.literals)


def with_problem(
    function: Callable[..., T], original: Original, assumptions: Ints, *rest: object
) -> T:
    """Calls it with the Problem. A strategy's own process should pay for making that."""
    return function(Problem.of(original, assumptions), *rest)


class SimplifiedFormula:
    """The clauses that unit propagation leaves open, without their false literals."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.propagator = problem, problem.propagator()
        self.values = self.propagator.values()
        sizes, literals, self.origins = self.propagator.open_clauses()
        self.clauses = Rows(sizes, literals)
        self.was_longer: Mask = problem.clauses.sizes[self.origins] > 2

    def mutexes(self) -> Ints:
        return self.clauses.select(self.clauses.sizes == 2).literals ^ 1


def _indices(literals: Ints) -> Ints:
    indices: Ints = 2 * (np.abs(literals) - 1) + (literals < 0)
    return indices
