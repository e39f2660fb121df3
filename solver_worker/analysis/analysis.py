"""What unit propagation leaves of a formula, its choices, and all that their literals exclude."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from amobus.formula.rows import Ints, Mask, Rows, joined, marked
from solver_worker.analysis._graph import CliqueFinder, graph_of
from solver_worker.analysis.problem import Problem, edges

_PROBE_STEPS = (30, 8_000_000, 40_000_000)  # For each literal, at least, and at most.


@dataclass(frozen=True, eq=False)
class Analysis:
    problem: Problem
    values: Ints  # Of each literal after unit propagation: 1, -1, or 0 if it is open.
    falsified: Ints | None  # A clause that this leaves no literal of. All below is then void.
    mutex_counts: Ints  # For each literal, the problem's mutexes that are still open.
    clauses: Rows  # The open literals of the open clauses. Of the mutexes, only the choices.
    whole: Rows  # The same clauses as the input has them.
    false: Mask  # The literals that propagation rules out, at once or when they are tried.
    # A literal's mutexes, and the choices' literals that it rules out by propagation. So an AMO
    # that arrives encoded is a clique here, like one that arrives as pairs.
    conflict_graph: Rows
    choices: Ints  # Places among the clauses, the longest first.

    def open(self, rows: Rows) -> Rows:
        return rows.keep(~self.false[rows.literals])


def analyse(problem: Problem, soft: Ints | None = None) -> Analysis:
    """The `soft` literals are probed first, and count as those of choices do."""
    propagator = problem.propagator()
    values, (sizes, literals, origins) = propagator.values(), propagator.open_clauses()
    longer, is_open = Rows(sizes, literals), values == 0
    chosen = marked(literals, problem.literal_count)
    if not len(literals):  # As with three pigeons in two holes.
        chosen = CliqueFinder(problem.mutexes, 0).in_triangles(1) & is_open
    # A binary clause is mostly a mutex. It is a choice if its literals are known as choices.
    negations = chosen[np.arange(len(chosen)) ^ 1]
    binary = problem.mutex_clauses(negations)
    clauses = Rows.join([longer, binary])

    probes = longer.take(np.argsort(-sizes, kind="stable")).literals
    if soft is not None:
        probes, chosen[soft] = joined([soft[is_open[soft]], probes]), True
    probes = probes[np.sort(np.unique(probes, return_index=True)[1])]
    steps = -1 if propagator.contradictory else problem.steps(*_PROBE_STEPS)
    implied, failed = propagator.probe(probes, chosen, steps)
    more = [longer.select(sizes == 2).literals ^ 1, implied]
    graph = graph_of(len(chosen), lambda: chain(edges(problem.mutexes, is_open), more))
    if is_open.all() and len(graph.literals) == len(problem.mutexes.literals):
        graph = problem.mutexes  # It is the same, and need not be held twice.
    false: Mask = values < 0
    false[failed] = True

    is_contested = (graph.sizes > 0) | false
    choices = np.flatnonzero(clauses.all(is_contested[clauses.literals])).astype(np.int32)
    return Analysis(
        problem,
        values,
        propagator.conflict() if propagator.contradictory else None,
        propagator.open_degrees(),
        clauses,
        Rows.join([problem.clauses.take(origins), binary]),
        false,
        graph,
        choices[np.argsort(-clauses.sizes[choices], kind="stable")],
    )
