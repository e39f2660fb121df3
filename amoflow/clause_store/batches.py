"""A store's constraints as the pipeline's input."""

import dataclasses
from typing import NamedTuple

import numpy as np

from amobus.errors import InputError
from amobus.formula.rows import Rows, ints, longs
from amobus.wire.messages import Certificate, Input
from amobus.wire.objective import Objective
from amoflow.clause_store.store import ClauseStore
from producers.batching import ClauseBatcher, bound_batches, soft_batches
from solver_worker.solvers._calls import in_file_order


class Mark(NamedTuple):
    """A place in a store."""

    tokens: int = 0
    bounds: int = 0
    soft: int = 0


START = Mark()


def batches_of(store: ClauseStore, since: Mark = START) -> tuple[list[Input], Mark]:
    """Also where they end, since another thread may be adding more."""
    tokens, bounds = store.tokens[since.tokens :], store.bounds[since.bounds :]
    if any(bound.weights for bound in bounds):
        raise InputError("a weighted bound cannot be re-encoded: encode it with pysat.pb")
    batches = list(ClauseBatcher().feed(np.frombuffer(tokens, np.int32)))
    if bounds:
        batches += bound_batches((bound.literals, bound.limit) for bound in bounds)
    if soft := store.soft[since.soft :]:
        clauses, weights, ids = zip(*soft, strict=True)
        batches += soft_batches(Rows.of(clauses), longs(weights), longs(ids))
    end = Mark(since.tokens + len(tokens), since.bounds + len(bounds), since.soft + len(soft))
    return batches, end


def add_batches(store: ClauseStore, batches: list[Input]) -> None:
    for batch in batches:
        add_hard(store, batch)
    objective = Objective.of(batches)
    for clause, weight in zip(objective.clauses, objective.weights.tolist(), strict=True):
        store.add_soft(clause, weight)


def add_hard(store: ClauseStore, batch: Input) -> None:
    arrays = (batch.mutexes, batch.clauses.sizes, batch.clauses.literals, batch.places)
    store.add_clauses(in_file_order(*arrays))
    if batch.groups.sizes.size or batch.limits.size:
        store.add_formula((group, 1) for group in batch.groups)
        store.add_formula(zip(batch.bounds, batch.limits.tolist(), strict=True))
    if batch.variables:
        store.inward([batch.variables])


def outward_certificate(store: ClauseStore, certificate: Certificate) -> Certificate:
    """In the program's numbers. The pipeline is sent no auxiliary variable."""
    clauses, cliques, bounds = (
        rows.map(lambda numbers: ints(store.outward(numbers.tolist())))
        for rows in (certificate.clauses, certificate.cliques, certificate.bounds)
    )
    return dataclasses.replace(certificate, clauses=clauses, cliques=cliques, bounds=bounds)


def forget(store: ClauseStore, until: Mark) -> None:
    del store.tokens[: until.tokens], store.bounds[: until.bounds], store.soft[: until.soft]
