"""Which assumptions unit propagation uses on its way to a literal, a clause or a clique."""

import contextlib
from collections.abc import Iterator

import numpy as np

from amobus.formula.rows import Ints, Rows, ints, joined
from amobus.wire.messages import Input
from solver_worker.analysis.problem import Problem
from solver_worker.checking.original import Original


class NotImplied(Exception):
    pass


class Tracer:
    """It takes and gives the problem's indices. Its causes may hold more than assumptions."""

    def __init__(self, batches: list[Input], assumptions: Ints) -> None:
        # Tautologies, so that each assumption has an index.
        mentioned = Input(clauses=Rows.uniform(np.column_stack([assumptions, -assumptions]), 2))
        self.problem = Problem.of(Original([*batches, mentioned]))
        self.assumptions = self.problem.indices(assumptions)
        self.propagator = self.problem.propagator()

    @contextlib.contextmanager
    def assuming(self, literals: Ints) -> Iterator[Ints | None]:
        """Gives the causes of the conflict, if there is one."""
        try:
            yield None if self.propagator.enter(literals) else self.propagator.causes_of_conflict()
        finally:
            self.propagator.leave()

    def causes_of_clause(self, clause: Ints) -> Ints:
        with self.assuming(clause ^ 1) as causes:
            if causes is None:
                raise NotImplied
            return causes

    def causes_of_clique(self, clique: Ints) -> Ints:
        found = [ints()]
        for place in range(len(clique) - 1):
            with self.assuming(clique[place : place + 1]) as causes:
                if causes is None:
                    causes, unexplained = self.propagator.causes(clique[place + 1 :] ^ 1)
                    found += map(self.causes_of_clause, unexplained.reshape(-1, 1))
                found.append(causes)
        return joined(found)
