"""The choice clauses, and all that their literals exclude, by a mutex or by unit propagation."""

import numpy as np

from amobus.formula.rows import Mask, Rows, joined
from solver_worker.choices._cliques import Graph
from solver_worker.choices.problem import Residue

_PROBE_STEPS = 40_000_000


class Exclusions:
    """An AMO that arrives encoded is a clique here, like one that arrives as pairs."""

    def __init__(self, residue: Residue, seed: int) -> None:
        self.residue, count = residue, residue.problem.literal_count
        clauses = residue.clauses
        # A binary clause is mostly a mutex. It is a choice if its literals are known as choices.
        chosen: Mask = np.zeros(count, np.bool_)
        chosen[clauses.select(residue.was_longer).literals] = True
        candidates = np.flatnonzero(clauses.all(chosen[clauses.literals]))
        candidates = candidates[np.argsort(-clauses.sizes[candidates], kind="stable")]

        literals = clauses.take(candidates).literals
        probes = literals[np.sort(np.unique(literals, return_index=True)[1])]
        implied, failed = residue.propagator.probe(probes, chosen, _PROBE_STEPS)
        self.mutexes = joined([residue.mutexes(), implied])
        self.graph = Graph(count, self.mutexes, seed)
        self.false: Mask = residue.values < 0
        self.false[failed] = True

        rows = self.open(clauses.take(candidates))
        contested = rows.all(self.graph.degrees()[rows.literals] > 0)
        self.choices = rows.select(contested)  # About the longest first.
        self.origins = residue.origins[candidates[contested]]

    def open(self, rows: Rows) -> Rows:
        return rows.keep(~self.false[rows.literals])
