"""The steps of a rewriting, and the way from a claim about its result to one about the input."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from amobus.formula.rows import Mask, Rows
from amobus.formula.text import proof_steps
from amobus.wire.messages import Request
from clusterer.bands.search import BandSearch
from clusterer.graph._graph import Graph
from solver_worker.analysis.problem import Problem
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original
from solver_worker.checking.rewriting import Rewriting
from solver_worker.rewriting.conjunctions import name_conjunctions, naming_proof
from solver_worker.solvers.table import FOR_CORES

_MOST_PAIRS = 4_000_000


@dataclass(frozen=True, eq=False)
class Rewritten:
    """It keeps satisfiability and no more, so no solver on it is kept or shares what it learns."""

    formulas: tuple[Original, ...]  # The input, and then the result of each step.
    steps: tuple[Rewriting, ...] = ()

    @property
    def formula(self) -> Original:
        return self.formulas[-1]

    def after(self, step: Rewriting | None) -> "Rewritten":
        if step is None:
            return self
        return Rewritten((*self.formulas, step.applied_to(self.formula)), (*self.steps, step))

    def with_choices_limited(self, problem: Problem) -> "Rewritten":
        """A choice whose values no other clause needs may as well have just one.

        That is worth its clauses only where it lets bands be found.
        """
        private, tally = problem.private_clauses(), self.formula.tally
        firsts = problem.mutexes.take(private.literals[private.starts])
        lasts = np.repeat(private.literals[private.starts + private.sizes - 1], firsts.sizes)
        private = private.select(firsts.all(firsts.literals != lasts))  # The others have an AMO.
        has_most = problem.mutexes.sizes[private.literals].sum() >= tally.mutexes
        if not (has_most and 0 < private.pair_count <= _MOST_PAIRS):
            return self
        limited = private.map(problem.restore)
        step = Rewriting(_none(tally.clauses), _none(tally.mutexes), limited=limited)
        return after if _has_bands((after := self.after(step)).formula) else self

    def with_conjunctions_named(self) -> "Rewritten":
        tally, clauses = self.formula.tally, Rows.join(self.formula.clauses)
        if not (found := name_conjunctions(clauses, tally.statistics())):
            return self
        return self.after(Rewriting(found[1], _none(tally.mutexes), names=found[0]))

    def restored(self, claim: Claim, request: Request) -> Claim:
        """A model gets values for the variables that were dropped, and a proof the steps."""
        if claim.status == "SAT" and any(step.dropped_mutexes.any() for step in self.steps):
            kept = self.formula.occurring().variables[1:]
            values = np.where(np.isin(kept, claim.true_variables), kept, -kept)
            whole = Instance(self.formulas[0], FOR_CORES, replace(request, proof=False))
            found = whole.solve(values)
            return (
                replace(claim, true_variables=found.true_variables)
                if found.status == "SAT"
                else Claim()
            )
        steps = itertools.chain.from_iterable(map(_proof, self.steps, self.formulas))
        return replace(claim.after(steps), rewritings=self.steps)


def _proof(step: Rewriting, before: Original) -> Iterator[bytes]:
    """A limited clause's pairs are blocked, since no other clause holds their literals."""
    yield from proof_steps(step.implied_clauses)
    for mutexes in (step.implied_mutexes, step.limited.pairs()):
        yield from proof_steps(Rows.uniform(-mutexes, 2))
    yield from naming_proof(step.names)
    yield from proof_steps(Rows.join(before.clauses).select(step.dropped_clauses), b"d ")
    yield from proof_steps(Rows.uniform(-before.mutexes(), 2).select(step.dropped_mutexes), b"d ")


def _has_bands(formula: Original) -> bool:
    (graph := Graph()).stage(formula.mutexes())
    graph.rebuild()
    return BandSearch(graph, Rows.join(formula.clauses)).banded_edges > 0


def _none(count: int) -> Mask:
    return np.zeros(count, np.bool_)
