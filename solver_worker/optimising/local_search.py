"""Local search: over the independent sets of a dense graph, or with clause weights."""

import itertools

import numpy as np

from amobus.formula.rows import Rows
from solver_worker.analysis.problem import Problem, are_tautologies
from solver_worker.checking.original import Original
from solver_worker.optimising._clause_weighting import ClauseWeighting
from solver_worker.optimising._edge_weighting import EdgeWeighting
from solver_worker.optimising.independent_sets import IndependentSets
from solver_worker.optimising.reporter import Reporter

_WORK = 2**22  # Between two polls, which is some milliseconds.
_POLLS_PER_STYLE = 16
# What a hard clause's weight grows by, how many times a soft one's may, after how many local
# minima the weights shrink, and for how many flips at most a variable stays as it is.
_STYLES = ((4, 20, 2000, 5), (200, 1000, 2000, 2), (4, 20, 2, 5))
_MEAN_STEP = 16  # What a soft clause's weight grows by.


def by_edge_weights(reporter: Reporter, sets: IndependentSets, seed: int) -> None:
    graph = sets.graph
    neighbours = np.nonzero(graph.conflicts)[1].astype(np.int32)
    sizes = graph.conflicts.sum(axis=1, dtype=np.int32)
    search = EdgeWeighting(Rows(sizes, neighbours), graph.weights, seed)
    while True:
        if (heavier := search.walk(_WORK, graph.gain(reporter.cost))) is not None:
            sets.offer(reporter, heavier)
        reporter.poll()


def by_clause_weights(reporter: Reporter, original: Original, problem: Problem, seed: int) -> None:
    objective, variables = original.objective, problem.variables
    hard, soft = problem.clauses.distinct(), problem.translate(objective.clauses).distinct()
    matters = (soft.sizes > 0) & (objective.weights > 0) & ~are_tautologies(soft)
    if 0 in hard.sizes or not matters.any():
        return
    unavoidable = objective.select(soft.sizes == 0).total
    costs = objective.weights[matters].astype(np.float64)
    steps = np.ceil(costs / costs.mean() * _MEAN_STEP).astype(np.int64)
    mutexes = problem.mutex_clauses()
    clauses = Rows.join([hard.select(~are_tautologies(hard)), mutexes, soft.select(matters)])
    search = ClauseWeighting(clauses, len(variables), costs, steps, seed)
    for restarts, style in enumerate(itertools.cycle(_STYLES)):
        values = np.isin(variables, [] if reporter.model is None else reporter.model)
        search.restart(values.view(np.uint8), style)
        for _ in range(_POLLS_PER_STYLE * (1 + restarts // len(_STYLES))):
            if found := search.walk(_WORK, reporter.cost - unavoidable):
                reporter.offer(variables[np.frombuffer(found, np.bool_)])
            reporter.poll()
