"""Where every hard clause is a mutex, the best model is the heaviest independent set."""

import numpy as np

from amobus.formula.rows import Ints, Longs, Mask, joined, marked
from solver_worker.analysis.analysis import Analysis, analyse
from solver_worker.analysis.problem import Problem, edges
from solver_worker.checking.independent_sets import MOST_WEIGHT, SoftGraph
from solver_worker.checking.original import Original
from solver_worker.optimising._branching import Brancher
from solver_worker.optimising.reporter import Reporter

_MOST_VERTICES = 8192  # The graph is a matrix.
_LEAST_DENSITY = 1 / 32
_MOST_SPARSE_VERTICES = 512  # With more, its sets are too large to branch on.


class IndependentSets:
    @staticmethod
    def of(original: Original, problem: Problem, most_if_sparse: int) -> "IndependentSets | None":
        soft = problem.translate(original.objective.clauses).literals
        if len(original.bounds) or not 0 < len(soft) <= _MOST_VERTICES:
            return None
        is_sparse = problem.mutexes.sizes[soft].mean() < _LEAST_DENSITY * len(soft)
        if is_sparse and len(soft) > most_if_sparse:
            return None
        if (problem.propagator().open_clauses()[0] > 2).any():
            return None
        analysis = analyse(problem, soft)
        if analysis.falsified is not None or (base := _any_model(problem)) is None:
            return None
        sets = IndependentSets(original, analysis, soft, base)
        return sets if 0 < sum(sets.graph.weights.tolist()) < MOST_WEIGHT else None

    def __init__(self, original: Original, analysis: Analysis, soft: Ints, base: Mask) -> None:
        self._problem = problem = analysis.problem
        self._propagator, self._base = problem.propagator(), base
        is_soft = marked(soft, problem.literal_count)
        mutexes = joined(edges(analysis.conflict_graph, is_soft & ~analysis.false))
        false = np.flatnonzero(is_soft & analysis.false).astype(np.int32)
        self.graph = SoftGraph(original, problem.restore(mutexes), problem.restore(false))
        self._literals = problem.indices(self.graph.literals)

    def offer(self, reporter: Reporter, vertices: Ints | Longs) -> None:
        """With binary clauses, what propagation leaves open can be as in any other model."""
        if self._propagator.enter(self._literals[vertices]):
            values = self._propagator.values()[0::2]
            reporter.offer(self._problem.variables[np.where(values == 0, self._base, values > 0)])
        self._propagator.leave()


def branch_and_bound(reporter: Reporter, original: Original, problem: Problem) -> None:
    if (sets := IndependentSets.of(original, problem, _MOST_SPARSE_VERTICES)) is None:
        return
    graph, order = sets.graph, _order(sets.graph)

    def exchange(heavier: Ints | None) -> int:
        if heavier is None:
            reporter.poll()
        else:
            sets.offer(reporter, order[heavier])
        return graph.gain(reporter.cost)

    Brancher(graph.as_bits(order), graph.weights[order], graph.checker(order), exchange).run()
    reporter.raise_bound(graph.bound)


def _order(graph: SoftGraph) -> Longs:
    """Last comes the vertex that has the most conflicts, and so on among the rest."""
    degrees = graph.conflicts.sum(axis=1)
    order = np.empty(len(degrees), np.int64)
    for place in reversed(range(len(order))):
        order[place] = vertex = degrees.argmax()
        degrees -= graph.conflicts[vertex]
        degrees[vertex] = -1
    return order


def _any_model(problem: Problem) -> Mask | None:
    """With binary clauses, a choice that propagates without a conflict is never regretted."""
    propagator = problem.propagator()
    cannot_default = problem.mutexes.sizes[1::2] > 0
    cannot_default[problem.clauses.literals >> 1] = True
    for positive in (2 * np.flatnonzero(cannot_default)).astype(np.int32).reshape(-1, 1):
        if not propagator.enter(positive ^ 1):
            propagator.leave()
            if not propagator.enter(positive):
                return None
    return propagator.values()[0::2] > 0
