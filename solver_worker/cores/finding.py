"""A core for a claim that had the assumptions as facts.

A count is traced. Any other refutation tells nothing of its reasons, but after propagation the
formula falls into components, and one of them has no model. The core is the assumptions behind
those for which a solver does not soon find one.
"""

import dataclasses
import time

import numpy as np

from amobus.formula.numbering import signed
from amobus.formula.rows import Ints, Mask, Rows, distinct, ints, joined
from amobus.sums.bounds import Bounds
from amobus.wire.messages import Input
from solver_worker.analysis._graph import components
from solver_worker.checking.claims import Claim
from solver_worker.checking.consequences import Minisat
from solver_worker.checking.original import Original
from solver_worker.cores.tracing import Tracer, traced_core

_CORE_TRIMMING = 0.2  # Seconds for trying a count without each of its assumptions.
_COMPONENT_SEARCH = 1.0  # For models of what a conflict leaves out, on top of the time it took.
_CONFLICTS = 1000
_MOST_LITERALS = 2_000_000  # Of a component that is tried.


def with_core(claim: Claim, original: Original, assumptions: Ints, has_room: bool) -> Claim:
    if claim.certificate and not claim.strengthening:
        evidence = (claim.certificate, claim.encodings, _CORE_TRIMMING)
        if not (traced := has_room and traced_core(original, assumptions, *evidence)):
            return dataclasses.replace(claim, core=distinct(assumptions))
        return dataclasses.replace(claim, core=distinct(traced[0]), certificate=traced[1])
    seconds = _COMPONENT_SEARCH + claim.solver_seconds
    core, harmless = connected_core(original, assumptions, seconds)
    return dataclasses.replace(claim, core=distinct(core), harmless=harmless)


def connected_core(original: Original, assumptions: Ints, seconds: float) -> tuple[Ints, Ints]:
    """Also the assignment that shows the other assumptions to be harmless."""
    declared = original.declared
    # As pairs, a group might not fit in memory.
    batches = [Input(batch.mutexes, batch.clauses) for batch in original.batches]
    batches.append(Input.of_bounds(declared))
    tracer, deadline = Tracer(batches, assumptions), time.process_time() + seconds
    problem, propagator = tracer.problem, tracer.propagator
    with tracer.assuming(tracer.assumptions) as causes:
        if causes is not None:
            return problem.restore(causes), ints()
        values = propagator.values()
        clauses = Rows.join([problem.clauses, problem.mutex_clauses(values == 0)])
        negated = Bounds.of_clauses(clauses, lambda literals: literals ^ 1)
        constraints = Bounds.join([negated, declared.map(problem.indices)])
        is_true = values[constraints.rows.literals] > 0
        if (is_broken := constraints.loads(is_true) > constraints.limits).any():
            too_many = constraints.rows.keep(is_true).row(int(is_broken.argmax()))
            return problem.restore(propagator.causes(too_many)[0]), problem.restore(too_many)
        needed, models = _settle_components(constraints, values, deadline)
        assignment = joined([np.flatnonzero(values > 0).astype(np.int32), models])
        return problem.restore(propagator.causes(needed)[0]), problem.restore(assignment)


def _settle_components(constraints: Bounds, values: Ints, deadline: float) -> tuple[Ints, Ints]:
    """The true literals in the components that stay open, and models of the others."""
    possible = constraints.loads(values[constraints.rows.literals] >= 0)
    constraints = constraints.select(possible > constraints.limits)
    held = values[constraints.rows.literals]
    room = constraints.limits - constraints.loads(held > 0)
    left = dataclasses.replace(constraints.keep(held == 0), limits=room)
    true, undecided = constraints.rows.keep(held > 0), left.rows
    variables = undecided.map(lambda literals: literals >> 1)
    owners = components(variables, len(values) // 2)[variables.literals[variables.starts]]
    sizes = np.bincount(owners, undecided.sizes)
    members = Rows(np.bincount(owners).astype(np.int32), np.argsort(owners).astype(np.int32))
    touched, models = distinct(owners[true.sizes > 0]), []
    is_open: Mask = members.sizes > 0
    open_count = int(is_open.sum())
    for owner in touched[np.argsort(sizes[touched], kind="stable")].tolist():
        if open_count == 1 or sizes[owner] > _MOST_LITERALS or time.process_time() > deadline:
            break
        if (model := _model(left.take(members.row(owner)))) is not None:
            models.append(model)
            is_open[owner], open_count = False, open_count - 1
    return true.select(is_open[owners]).literals, joined(models)


def _model(component: Bounds) -> Ints | None:
    bounds = component.map(signed)
    is_clause = (bounds.limits == bounds.rows.sizes - 1) & bounds.are_cardinalities
    solver = Minisat(bounds.rows.select(is_clause).map(np.negative))
    solver.add_bounds(bounds.select(~is_clause))
    if not solver.solve([], _CONFLICTS):
        return None
    variables = distinct(component.rows.literals >> 1)
    model: Ints = 2 * variables + ~np.isin(variables + 1, solver.model())
    return model
