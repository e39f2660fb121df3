"""A store's constraints as a backend's input."""

import dataclasses

import numpy as np

from amobus.formula.rows import Rows, ints, longs
from amobus.wire.messages import Certificate, Input
from amobus.wire.totals import Objective
from amoflow.clause_store.store import Additions, ClauseStore
from producers.batching import ClauseBatcher, bound_batches, soft_batches, sum_batches
from solver_worker.solvers._calls import in_file_order


def batches_of(added: Additions) -> list[Input]:
    batches = list(ClauseBatcher().feed(np.frombuffer(added.tokens, np.int32)))
    if added.bounds:
        batches += bound_batches(added.bounds)
    if added.sums:
        batches += sum_batches(added.sums)
    if added.soft:
        clauses, weights, ids = zip(*added.soft, strict=True)
        batches += soft_batches(Rows.of(clauses), longs(weights), longs(ids))
    return batches


def add_batches(store: ClauseStore, batches: list[Input]) -> None:
    for batch in batches:
        add_hard(store, batch)
    objective = Objective.of(batches)
    for clause, weight in zip(objective.clauses, objective.weights.tolist(), strict=True):
        store.add_soft(clause, weight)


def add_hard(store: ClauseStore, batch: Input) -> None:
    arrays = (batch.mutexes, batch.clauses.sizes, batch.clauses.literals, batch.places)
    store.add_clauses(in_file_order(*arrays))
    if len(batch.groups) or batch.bound_count:
        store.add_formula((group, 1) for group in batch.groups)
        store.add_formula((row, limit, weights) for row, weights, limit in batch.all_bounds)
    if batch.variables:
        store.inward([batch.variables])


def outward_certificate(store: ClauseStore, certificate: Certificate) -> Certificate:
    """In the program's numbers. A backend is sent no auxiliary variable."""
    clauses, cliques, bounds = (
        rows.map(lambda numbers: ints(store.outward(numbers.tolist())))
        for rows in (certificate.clauses, certificate.cliques, certificate.bounds)
    )
    return dataclasses.replace(certificate, clauses=clauses, cliques=cliques, bounds=bounds)
