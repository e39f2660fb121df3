"""Fixes symmetric choices, and counts on what is left."""

import dataclasses
from itertools import chain

import numpy as np

from amobus.formula.rows import Rows, marked
from amobus.wire.messages import Certificate
from solver_worker.analysis._graph import graph_of
from solver_worker.analysis.analysis import Analysis, analyse
from solver_worker.analysis.problem import edges
from solver_worker.checking.strengthening import Strengthening
from solver_worker.counting.refuting import count_quickly
from solver_worker.counting.tight import tight_counts
from solver_worker.symmetry.fixing import fix_choices

_COUNTING_AFTER_FIXING = 0.2  # Seconds. What a few fixed literals make countable shows at once.
_TIGHT_COUNTS = 0.5  # They only help Kissat, which waits for them.
_MAX_PAIRS = 2_000_000


def strengthen(
    analysis: Analysis, seed: int, seconds: float, for_proof: bool = False
) -> tuple[Strengthening, Certificate | None]:
    fixed, after = Strengthening(fix_choices(analysis.problem, seconds)), analysis
    if fixed.fixings:
        after = analyse(analysis.problem.with_units(fixed.units))
        if certificate := count_quickly(after, seed, _COUNTING_AFTER_FIXING):
            return fixed, certificate
    private = after.problem.private_clauses()
    if 0 < private.pair_count <= _MAX_PAIRS:
        limited = limited_to_one(after, private)
        if certificate := count_quickly(limited, seed, _COUNTING_AFTER_FIXING):
            groups = private.map(after.problem.restore)
            return Strengthening(fixed.fixings, groups=groups), certificate
    if for_proof:  # Each clause of a tight count would need a pigeonhole proof of its own.
        return fixed, None
    return Strengthening(fixed.fixings, tight_counts(analysis, seed, _TIGHT_COUNTS)), None


def limited_to_one(analysis: Analysis, private: Rows) -> Analysis:
    """To count on: the private clauses as cliques, and the choices that could clash with them.

    Making one of their literals false propagates nothing, so no new analysis is needed.
    """
    clauses, graph = analysis.clauses, analysis.conflict_graph
    is_private = marked(private.literals, len(graph))
    is_near = is_private | marked(graph.take(private.literals).literals, len(graph))
    is_choice = clauses.all(is_private[clauses.literals])
    is_choice[analysis.choices] = True
    choices = np.flatnonzero(is_choice & ~clauses.all(~is_near[clauses.literals])).astype(np.int32)
    among, pairs = (
        marked(clauses.take(choices).literals, len(graph)),
        analysis.open(private).pairs(),
    )
    return dataclasses.replace(
        analysis,
        conflict_graph=graph_of(len(graph), lambda: chain(edges(graph, among), [pairs])),
        choices=choices[np.argsort(-clauses.sizes[choices], kind="stable")],
    )
