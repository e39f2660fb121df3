"""Traces unit propagation back to the assumptions, and so finds a tight core for a count."""

import contextlib
import dataclasses
import time
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from amobus.formula.rows import Ints, Rows, ints, joined
from amobus.wire.messages import Certificate, Input
from solver_worker.analysis.problem import Problem
from solver_worker.checking.certificates import shortfall, weighted_sum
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


def traced_core(
    original: Original,
    assumptions: Ints,
    certificate: Certificate,
    encodings: Sequence[Rows],
    seconds: float,
) -> tuple[Ints, Certificate] | None:
    """Also the certificate as it holds under that core. None if the trace is lost."""
    certificate, tracer = _trimmed(certificate), Tracer(original.batches, assumptions)
    problem, deadline = tracer.problem, time.process_time() + seconds
    clauses = problem.translate(Rows.join([certificate.clauses, *encodings]))
    cliques = problem.translate(certificate.cliques)

    def used_of(assumed: Ints) -> Ints:
        """The least used first, which are the likeliest to be spared."""
        with tracer.assuming(assumed) as causes:
            if causes is None:
                found = [tracer.causes_of_clique(cliques.row(n)) for n in range(len(cliques))]
                found += [tracer.causes_of_clause(clauses.row(n)) for n in range(len(clauses))]
                causes = joined(found)
        uses = np.bincount(causes, minlength=problem.literal_count)[assumed]
        return assumed[np.argsort(uses, kind="stable")[(uses == 0).sum() :]]

    try:
        core = used_of(tracer.assumptions)
    except NotImplied:
        return None
    # Propagation takes the first reason that it meets, where another may be in the core anyway.
    for candidate in core.tolist():
        if candidate in core and time.process_time() < deadline:
            with contextlib.suppress(NotImplied):
                core = used_of(core[core != candidate])
    with tracer.assuming(core):
        return problem.restore(core), _with_guards(certificate, tracer)


def _trimmed(certificate: Certificate) -> Certificate:
    """Without the clauses, and the cliques' literals, that the contradiction can do without."""
    worth, spare = weighted_sum(certificate)[0], shortfall(certificate) - 1

    def takes_out(literals: list[int], weight: int, demand: int) -> bool:
        nonlocal spare
        variables = set(map(abs, literals))
        before = sum(max(worth[v], worth[-v]) for v in variables)
        for literal in literals:
            worth[literal] -= weight
        cost = demand + sum(max(worth[v], worth[-v]) for v in variables) - before
        if cost <= spare:
            spare -= cost
            return True
        for literal in literals:
            worth[literal] += weight
        return False

    rows = zip(certificate.clauses, certificate.clause_weights.tolist(), strict=True)
    clauses = [(row, weight) for row, weight in rows if not takes_out(row, weight, weight)]
    rows = zip(certificate.cliques, certificate.clique_weights.tolist(), strict=True)
    cliques = [([x for x in row if not takes_out([x], -weight, 0)], weight) for row, weight in rows]
    cliques = [(row, weight) for row, weight in cliques if row]
    return dataclasses.replace(
        certificate,
        clauses=Rows.of(row for row, _ in clauses),
        clause_weights=ints(weight for _, weight in clauses),
        cliques=Rows.of(row for row, _ in cliques),
        clique_weights=ints(weight for _, weight in cliques),
    )


def _with_guards(certificate: Certificate, tracer: Tracer) -> Certificate:
    """Its clauses as the input has them, with a unit clause to cancel each literal put back."""
    problem, is_false = tracer.problem, tracer.propagator.values() < 0
    is_named = is_false.copy()
    is_named[problem.translate(certificate.clauses).literals] = True
    candidates = problem.clauses.select(problem.clauses.all(is_named[problem.clauses.literals]))
    false = set(problem.restore(np.flatnonzero(is_false).astype(np.int32)).tolist())
    whole = {frozenset(row) - false: row for row in candidates.distinct().map(problem.restore)}
    rows: list[list[int]] = []
    guards = Counter[int]()
    for row, weight in zip(certificate.clauses, certificate.clause_weights.tolist(), strict=True):
        found = whole.get(frozenset(row) - false, row)
        rows.append(found if len(row) > 1 and set(row) < set(found) else row)
        guards.update({-literal: weight for literal in rows[-1] if literal not in row})
    return dataclasses.replace(
        certificate,
        clauses=Rows.of([*rows, *([unit] for unit in guards)]),
        clause_weights=joined([certificate.clause_weights, ints(guards.values())]),
    )
