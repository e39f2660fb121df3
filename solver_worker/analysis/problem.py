"""The input in the form that compiled code wants: its clauses, and its mutexes as a graph.

Here a literal is an index: 2v for variable v, counted from 0, and 2v + 1 for its negation.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Mask, Rows, cuts, joined
from solver_worker.analysis._graph import graph_of
from solver_worker.analysis._propagator import Propagator
from solver_worker.checking.original import Original

_EDGES_PER_BLOCK = 2**17


@dataclass(frozen=True, eq=False)
class Problem:
    variables: Ints  # The input's number for each variable, ascending.
    clauses: Rows  # All but the mutexes.
    mutexes: Rows  # For each literal, those that it excludes.

    @staticmethod
    def of(original: Original) -> "Problem":
        numbering = original.occurring()
        pairs = Rows.uniform(-Rows.join([*original.groups, original.bounds.cliques()]).pairs(), 2)
        rows = Rows.join([*original.clauses, pairs])
        is_mutex = rows.are_mutexes()
        rows = rows.map(numbering.indices)

        def mutexes() -> Iterator[Ints]:
            yield from (numbering.indices(batch.mutexes) for batch in original.batches)
            yield rows.select(is_mutex).literals ^ 1

        graph = graph_of(2 * numbering.count, mutexes)
        return Problem(numbering.variables[1:], rows.select(~is_mutex), graph)

    @property
    def literal_count(self) -> int:
        return len(self.mutexes)

    def steps(self, per_literal: int, least: int, most: int) -> int:
        """A budget for work whose memory grows with it, in proportion to the formula."""
        size = len(self.clauses.literals) + len(self.mutexes.literals)
        return min(max(least, per_literal * size), most)

    def mutex_clauses(self, among: Mask | None = None) -> Rows:
        return Rows.uniform(joined(edges(self.mutexes, among)) ^ 1, 2)

    def private_clauses(self) -> Rows:
        """Those whose literals satisfy no other clause, and so need only one of them to be true."""
        clauses = self.clauses
        in_no_mutex = clauses.all(self.mutexes.sizes[clauses.literals ^ 1] == 0)
        private = clauses.select(clauses.private() & in_no_mutex & (clauses.sizes > 2))
        return private.select(Rows(private.sizes, private.literals >> 1).private())

    def restore(self, literals: Ints) -> Ints:
        """As the input writes them."""
        restored: Ints = self.variables[literals >> 1] * (1 - 2 * (literals & 1))
        return restored

    def translate(self, rows: Rows) -> Rows:
        """Rows in the input's numbers, without the literals whose variables are not here."""
        numbering = Numbering.ascending([self.variables])
        known = rows.keep(numbering.find(np.abs(rows.literals)) > 0)
        return known.map(numbering.indices)

    def indices(self, literals: Ints) -> Ints:
        return self.translate(Rows.uniform(literals, 1)).literals

    def with_units(self, units: Ints) -> "Problem":
        """They are in the input's numbers."""
        clauses = Rows.join([self.clauses, self.translate(Rows.uniform(units, 1))])
        return Problem(self.variables, clauses, self.mutexes)

    def propagator(self) -> Propagator:
        return Propagator(self.clauses, self.mutexes)


def are_tautologies(clauses: Rows) -> Mask:
    """For clauses in which no literal is repeated."""
    return Rows(clauses.sizes, clauses.literals >> 1).distinct().sizes < clauses.sizes


def edges(graph: Rows, among: Mask | None = None) -> Iterator[Ints]:
    """Each once, as flat pairs, in blocks that take little memory."""
    for start, stop in cuts(graph.sizes, _EDGES_PER_BLOCK):
        block = graph.slice(start, stop)
        nodes = np.repeat(np.arange(start, stop, dtype=np.int32), block.sizes)
        wanted = nodes < block.literals
        if among is not None:
            wanted &= np.repeat(among[start:stop], block.sizes) & among[block.literals]
        yield np.column_stack([nodes[wanted], block.literals[wanted]]).ravel()
