"""Finds a graph in which each node takes one arc out and one arc in.

An encoder forbids subtours by giving each node a position, in unary, in binary or by remainders,
and letting each arc relate the positions at its two ends. So the choice out of a node and the
choice into it are known by the variables that all their arcs speak of.
"""

from typing import NamedTuple

import numpy as np

from amobus.formula.rows import Ints, Longs, Rows, distinct, joined, marked
from solver_worker.analysis._graph import components
from solver_worker.analysis._propagator import Propagator
from solver_worker.analysis.choices import exactly_ones
from solver_worker.analysis.problem import Problem

_LEAST_NODES = 8
_STEPS = (10, 1_000_000, 20_000_000)  # For each literal, at least, and at most.


class Digraph(NamedTuple):
    arcs: Ints  # Literals of the problem.
    tails: Longs
    heads: Longs
    nodes: int


def recover_graph(problem: Problem) -> Digraph | None:
    choices = _assignment(problem)
    if len(choices) < 2 * _LEAST_NODES:
        return None
    order = np.argsort(choices.literals)
    arcs, ends = choices.literals[order][::2], choices.row_of_each_literal()[order].reshape(-1, 2)
    # Each choice comes twice, once for either side, and an arc links opposite sides.
    links = np.concatenate([2 * ends + [0, 1], 2 * ends + [1, 0]]).astype(np.int32)
    is_out = components(Rows.uniform(links, 2), 2 * len(choices))[0::2] == 0
    if 2 * is_out.sum() != len(choices) or (is_out[ends].sum(axis=1) != 1).any():
        return None
    ends = np.where(is_out[ends[:, :1]], ends, ends[:, ::-1])
    ranks = np.where(is_out, np.cumsum(is_out), np.cumsum(~is_out)) - 1
    tails, entered, nodes = ranks[ends[:, 0]], ranks[ends[:, 1]], len(choices) // 2
    node_of = _same_nodes(problem, arcs, tails, entered, nodes)
    return None if node_of is None else Digraph(arcs, tails, node_of[entered], nodes)


def _assignment(problem: Problem) -> Rows:
    """The largest connected set of choices, if each of its literals is in two of them."""
    count, longer = problem.literal_count, problem.clauses.select(problem.clauses.sizes > 2)
    uses = np.bincount(longer.literals, minlength=count)
    negated_uses = uses[np.arange(count) ^ 1]
    if longer.all(((uses == 2) & (negated_uses > 1))[longer.literals]).sum() < _LEAST_NODES:
        return Rows()  # A quick look: an arc is in two choices, and guards clauses.
    clauses = Rows.join([longer, problem.mutex_clauses(uses + negated_uses > 0)])
    propagator = Propagator(Rows(), problem.mutexes)
    choices = exactly_ones(clauses, propagator, count, problem.steps(*_STEPS)).canonical()
    choices = choices.select(choices.all(np.bincount(choices.literals)[choices.literals] == 2))
    if len(choices):
        owners = components(choices, count)[choices.literals[choices.starts]]
        choices = choices.select(owners == np.bincount(owners).argmax())
    return choices if (np.bincount(choices.literals)[choices.literals] == 2).all() else Rows()


def _same_nodes(
    problem: Problem, arcs: Ints, tails: Longs, entered: Longs, nodes: int
) -> Longs | None:
    """For each choice of an arc in, that of the arc out. The first node may have no position."""
    number = np.full(problem.literal_count, -1)
    number[arcs] = np.arange(len(arcs))
    clauses, near = problem.clauses, problem.mutexes.take(arcs)
    guards = np.flatnonzero(number[clauses.literals ^ 1] >= 0)
    rows = clauses.row_of_each_literal()[guards]
    if (sizes := clauses.sizes[rows]).sum() > 8 * len(clauses.literals):
        return None
    guarding = np.repeat(number[clauses.literals[guards] ^ 1], sizes)
    guarding = np.append(guarding, near.row_of_each_literal())
    variables = joined([clauses.take(rows).literals, near.literals]) >> 1
    is_other = ~marked(arcs >> 1, len(problem.variables))[variables]
    variables, guarding = np.divmod(
        distinct(variables[is_other] * np.int64(len(arcs)) + guarding[is_other]), len(arcs)
    )

    def owners(choice_of: Longs) -> Longs:
        """For each variable, the choice of which most arcs speak of it, if two do. Or -1."""
        keys, votes = np.unique(variables * nodes + choice_of[guarding], return_counts=True)
        found, keys = (
            np.full(len(problem.variables), -1),
            keys[np.argsort(votes)][(votes < 2).sum() :],
        )
        found[keys // nodes] = keys % nodes
        return found

    outs, ins = owners(tails), owners(entered)
    keys, votes = np.unique((ins * nodes + outs)[(ins >= 0) & (outs >= 0)], return_counts=True)
    node_of, keys = np.full(nodes, -1), keys[np.argsort(votes)]
    node_of[keys // nodes] = keys % nodes
    left = np.setdiff1d(np.arange(nodes), node_of)
    if not len(left) == (node_of < 0).sum() <= 1:
        return None
    node_of[node_of < 0] = left
    return node_of
