"""A formula as a constraint problem: domains of literals, of which exactly one is chosen."""

import numpy as np

from amobus.formula.rows import Ints, Mask, Rows, joined
from solver_worker.analysis._cliques import Adjacency
from solver_worker.analysis.problem import SimplifiedFormula


class Domains:
    """Holding to one literal in each domain loses no satisfiability.

    A value is a place in `rows.literals`. Constraints write "v is chosen" as 2v, and its negation
    as 2v + 1. A domain that need not have a true literal ends in a value for "none", written -1.
    """

    def __init__(self, simplified: SimplifiedFormula, seed: int) -> None:
        self._propagated = np.flatnonzero(simplified.values > 0).astype(np.int32)
        self.rows = Rows.of(_domains(simplified, seed))
        literals = self.rows.literals
        values = np.flatnonzero(literals >= 0)
        names = np.zeros(simplified.problem.literal_count, np.int32)
        names[literals[values]], names[literals[values] ^ 1] = 2 * values, 2 * values + 1
        constraints = Rows(simplified.clauses.sizes, names[simplified.clauses.literals])
        self.constraints = constraints.select(~self._always_met(constraints))

    @property
    def are_choices(self) -> bool:
        """Whether most variables lie in domains of more than true and false."""
        sizes = self.rows.sizes
        return bool(sizes[sizes > 2].sum() > (sizes <= 2).sum())

    def true_literals(self, chosen: Ints) -> Ints:
        literals = self.rows.literals ^ 1
        literals[chosen] ^= 1
        return joined([self._propagated, literals[self.rows.literals >= 0]])

    def _always_met(self, constraints: Rows) -> Mask:
        """Those that allow every value of a domain, or forbid two values of one together."""
        domains = self.rows.row_of_each_literal()[constraints.literals >> 1]
        keys = constraints.row_of_each_literal() << 32 | domains << 1 | constraints.literals & 1
        keys, counts = np.unique(keys, return_counts=True)
        enough = np.where(keys & 1, 2, self.rows.sizes[(keys & 0xFFFFFFFF) >> 1])
        return np.bincount(keys[counts >= enough] >> 32, minlength=len(constraints)) > 0


def _domains(simplified: SimplifiedFormula, seed: int) -> list[list[int]]:
    count, clauses = simplified.problem.literal_count, simplified.clauses
    graph, private = Adjacency(count, simplified.mutexes(), seed), clauses.private()
    degrees, taken = graph.degrees(), simplified.values[0::2] != 0
    domains = []

    def claim(literals: Ints, *none: int) -> None:
        if not taken[literals >> 1].any():
            taken[literals >> 1] = True
            domains.append([*literals.tolist(), *none])

    dense = clauses.all(degrees[clauses.literals] >= np.repeat(clauses.sizes - 1, clauses.sizes))
    # Of binary clauses only those that were cut down from choices: the rest are too many.
    rows = np.flatnonzero((private | dense) & simplified.was_longer)
    for row in rows[np.argsort(-clauses.sizes[rows], kind="stable")].tolist():
        literals = clauses.slice(row, row + 1).literals
        if private[row] or graph.is_clique(literals):
            claim(literals)
    rest = np.flatnonzero(~np.repeat(taken, 2) & (degrees > 1)).astype(np.int32)
    cliques = Rows(*graph.partition(rest, len(rest)))
    for row in np.flatnonzero(cliques.sizes > 2).tolist():
        literals = cliques.slice(row, row + 1).literals
        if len(np.unique(literals >> 1)) == len(literals):
            claim(literals, -1)
    return domains + [[2 * variable, -1] for variable in np.flatnonzero(~taken).tolist()]
