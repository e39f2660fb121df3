"""A clause whose literals satisfy no other clause needs only one of them to be true.

That matters for counting: where a choice may take several values at once, a clique can hold only
one of them.
"""

import dataclasses
from itertools import chain

import numpy as np

from amobus.formula.rows import Ints, Mask, Rows
from solver_worker.analysis._graph import graph_of
from solver_worker.analysis.analysis import Analysis
from solver_worker.analysis.problem import Problem, edges


def private_clauses(problem: Problem) -> Rows:
    """Those whose variables are otherwise in clauses only with the other sign."""
    clauses = problem.clauses
    in_no_mutex = clauses.all(problem.mutexes.sizes[clauses.literals ^ 1] == 0)
    private = clauses.select(clauses.private() & in_no_mutex & (clauses.sizes > 2))
    return private.select(Rows(private.sizes, private.literals >> 1).private())


def limited_to_one(analysis: Analysis, private: Rows) -> Analysis:
    """To count on: the private clauses as cliques, and the choices that could clash with them.

    Making one of their literals false propagates nothing, so no new analysis is needed.
    """
    clauses, graph = analysis.clauses, analysis.conflict_graph

    def marked(literals: Ints) -> Mask:
        mask = np.zeros(len(graph), np.bool_)
        mask[literals] = True
        return mask

    is_private = marked(private.literals)
    is_near = is_private | marked(graph.take(private.literals).literals)
    is_choice = clauses.all(is_private[clauses.literals])
    is_choice[analysis.choices] = True
    choices = np.flatnonzero(is_choice & ~clauses.all(~is_near[clauses.literals])).astype(np.int32)
    among, pairs = marked(clauses.take(choices).literals), analysis.open(private).pairs()
    return dataclasses.replace(
        analysis,
        conflict_graph=graph_of(len(graph), lambda: chain(edges(graph, among), [pairs])),
        choices=choices[np.argsort(-clauses.sizes[choices], kind="stable")],
    )
