"""The choice clauses, and all that their literals exclude, by a mutex or by unit propagation."""

import numpy as np

from amobus.formula.rows import Mask, Rows, joined
from solver_worker.analysis._cliques import Adjacency
from solver_worker.analysis.problem import SimplifiedFormula

_PROBE_STEPS = 40_000_000


class ConflictGraph:
    """An AMO that arrives encoded is a clique here, like one that arrives as pairs."""

    def __init__(self, simplified: SimplifiedFormula, seed: int) -> None:
        self.simplified, count = simplified, simplified.problem.literal_count
        clauses = simplified.clauses
        # A binary clause is mostly a mutex. It is a choice if its literals are known as choices.
        chosen: Mask = np.zeros(count, np.bool_)
        chosen[clauses.select(simplified.was_longer).literals] = True
        candidates = np.flatnonzero(clauses.all(chosen[clauses.literals]))
        candidates = candidates[np.argsort(-clauses.sizes[candidates], kind="stable")]

        literals = clauses.take(candidates).literals
        probes = literals[np.sort(np.unique(literals, return_index=True)[1])]
        implied, failed = simplified.propagator.probe(probes, chosen, _PROBE_STEPS)
        self.mutexes = joined([simplified.mutexes(), implied])
        self.graph = Adjacency(count, self.mutexes, seed)
        self.false: Mask = simplified.values < 0
        self.false[failed] = True

        rows = self.open(clauses.take(candidates))
        contested = rows.all(self.graph.degrees()[rows.literals] > 0)
        self.choices = rows.select(contested)  # About the longest first.
        self.origins = simplified.origins[candidates[contested]]

    def open(self, rows: Rows) -> Rows:
        return rows.keep(~self.false[rows.literals])
