"""Hamiltonian circuits, by a solver that is told of each subtour only once it has made one.

Some arc must leave a subtour's nodes, and some arc must enter them (Dantzig, Fulkerson and
Johnson, 1954). That rules out far more than the subtour does.
"""

from array import array

import numpy as np

from amobus.formula.rows import Integers, Ints, Mask, Rows, ints
from solver_worker.analysis._graph import components
from solver_worker.analysis.problem import Problem
from solver_worker.circuits.recovery import Digraph
from solver_worker.solvers.opening import open_solver
from solver_worker.solvers.table import SOLVERS, STRONGEST_INCREMENTAL


class Circuits:
    """The solver's variables are the arcs. It also has the input's clauses about those alone."""

    def __init__(self, problem: Problem, graph: Digraph) -> None:
        self._problem, self._graph = problem, graph
        self._solver = open_solver(SOLVERS[STRONGEST_INCREMENTAL])
        self._numbers = np.zeros(problem.literal_count, np.int32)
        self._all = np.arange(1, len(graph.arcs) + 1, dtype=np.int32)
        self._numbers[graph.arcs], self._numbers[graph.arcs ^ 1] = self._all, -self._all
        everywhere = np.ones(len(graph.arcs), np.bool_)
        for choices in (self._by(graph.tails, everywhere), self._by(graph.heads, everywhere)):
            self._add(Rows.join([choices, Rows.uniform(-choices.pairs(), 2)]))
        low, high = np.sort([graph.tails, graph.heads], axis=0)
        edges = np.unique(low * graph.nodes + high, return_inverse=True)[1]
        self._add(Rows.uniform(-self._by(edges, everywhere).pairs(), 2))
        given = Rows.join([problem.clauses, problem.mutex_clauses(self._numbers != 0)])
        self._add(
            given.select(given.all(self._numbers[given.literals] != 0)).map(self._numbers.take)
        )

    def next(self) -> Ints | None:
        """The arcs of one, as the input writes them."""
        graph = self._graph
        ends = np.column_stack([graph.tails, graph.heads]).astype(np.int32)
        while (outcome := self._solver.solve([]))[0]:
            is_taken = np.array(outcome[1][: len(ends)]) > 0
            tours = components(Rows.uniform(ends[is_taken], 2), graph.nodes)
            if not tours.any():
                return self._problem.restore(graph.arcs[is_taken])
            crosses = tours[graph.tails] != tours[graph.heads]
            if not crosses.any():
                break
            for nodes in (graph.tails, graph.heads):
                self._add(self._by(tours[nodes], crosses))
        return None

    def exclude(self, arcs: Ints) -> None:
        self._add(Rows(ints([len(arcs)]), -self._numbers[self._problem.indices(arcs)]))

    def _by(self, keys: Integers, wanted: Mask) -> Rows:
        """A row of the wanted arcs for each key that they have."""
        sizes = np.bincount(keys[wanted]).astype(np.int32)
        return Rows(sizes[sizes > 0], self._all[wanted][np.argsort(keys[wanted], kind="stable")])

    def _add(self, clauses: Rows) -> None:
        self._solver.load(array("i", clauses.tokens().tobytes()))
