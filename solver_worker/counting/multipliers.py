"""A refutation as the searches find it, and its way to a certificate."""

from dataclasses import dataclass

import numpy as np

from amobus.formula.rows import Ints, Mask, Rows, joined
from amobus.wire.messages import Certificate
from solver_worker.analysis.problem import Problem


@dataclass(frozen=True, eq=False)
class Multipliers:
    clauses: Ints  # Places among the problem's clauses. Their false literals do not count.
    clause_weights: Ints
    cliques: Rows
    clique_weights: Ints

    def certificate(self, problem: Problem, false: Mask) -> Certificate:
        return certify(
            problem,
            false,
            Certificate(
                problem.clauses.take(self.clauses),
                self.clause_weights,
                self.cliques,
                self.clique_weights,
            ),
        )


def certify(problem: Problem, false: Mask, rows: Certificate) -> Certificate:
    """In the input's numbers, with a unit clause to cancel each false literal."""
    clauses = rows.clauses.distinct()
    weights = np.repeat(rows.clause_weights, clauses.sizes) * false[clauses.literals]
    totals = np.bincount(clauses.literals, weights).astype(np.int32)
    units = np.flatnonzero(totals).astype(np.int32) ^ 1
    clauses = Rows.join([clauses, Rows.uniform(units, 1)])
    return Certificate(
        Rows(clauses.sizes, problem.restore(clauses.literals)),
        joined([rows.clause_weights, totals[totals > 0]]),
        Rows(rows.cliques.sizes, problem.restore(rows.cliques.literals)),
        rows.clique_weights,
    )
