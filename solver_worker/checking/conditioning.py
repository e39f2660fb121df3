"""The input with a request's assumptions as facts, so that a guarded clause is a plain one.

It has exactly those models of the input that meet the assumptions.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Mask, Rows, distinct, ints, joined, marked
from amobus.wire.messages import Input
from solver_worker.checking.original import Original

_ROUNDS = 2  # Of propagation, for a selector that implies others. The strategies do the rest.
# A cover of its own pays if so many of its mutexes are new, or of its clauses have become shorter.
_NEW_MUTEXES, _SHORTENED = 0.1, 0.25

Truth = Callable[[Ints], Mask]


@dataclass(frozen=True, eq=False)
class Conditioned:
    original: Original
    needs_own_cover: bool = False  # Otherwise it has the input's mutexes, and the input's cover.

    @cached_property
    def fingerprint(self) -> bytes:
        """Of all that a cover rests on. Other assumptions may leave the same."""
        digest = hashlib.blake2b()
        for batch in self.original.batches[:-1]:  # The last has the facts, which no clause names.
            for rows in (Rows.uniform(batch.mutexes, 2), batch.clauses, batch.groups):
                digest.update(rows.digest())
        return digest.digest()


def condition(original: Original, assumptions: Ints) -> Conditioned:
    if not len(assumptions):
        return Conditioned(original)
    units = distinct(assumptions)
    for _ in range(_ROUNDS):
        before, is_true = len(units), truth_of(units)
        units = distinct(joined([units, *(_implied(b, is_true) for b in original.batches)]))
        if len(units) == before:
            break
    is_true, batches, shortened, pairs = truth_of(units), [], 0, 0
    for batch in original.batches:
        clauses, is_kept = _simplified(batch.clauses, is_true)
        is_shorter = clauses.sizes < batch.clauses.sizes[is_kept]
        shortened += int(is_shorter.sum())
        pairs += int((clauses.sizes[is_shorter] == 2).sum())
        if is_shorter.any() or not is_kept.all():
            places = batch.places[is_kept] if len(batch.places) else ints()
            batch = replace(batch, clauses=clauses, places=places)
        batches.append(batch)
    batches.append(Input(clauses=Rows.uniform(units, 1), variables=original.tally.variables))
    tally = original.tally
    if pairs > _NEW_MUTEXES * tally.mutexes or shortened > _SHORTENED * tally.clauses:
        return Conditioned(Original(map(_with_pairs_as_mutexes, batches)), needs_own_cover=True)
    return Conditioned(Original(batches))


def truth_of(literals: Ints) -> Truth:
    """A test for being among them."""
    numbering = Numbering.ascending([literals])

    def places(asked: Ints) -> Ints:
        found: Ints = 2 * numbering.find(np.abs(asked)) + (asked < 0)
        return found

    table = marked(places(literals), 2 * numbering.count + 2)
    return lambda asked: table.take(places(asked))


def _simplified(clauses: Rows, is_true: Truth) -> tuple[Rows, Mask]:
    """Those that are not satisfied, without their false literals, and which those are."""
    is_kept = clauses.all(~is_true(clauses.literals))
    kept = clauses.select(is_kept)
    return kept.keep(~is_true(-kept.literals)), is_kept


def _implied(batch: Input, is_true: Truth) -> Ints:
    clauses, _ = _simplified(batch.clauses, is_true)
    excluded = batch.mutexes[np.flatnonzero(is_true(batch.mutexes)) ^ 1]
    return joined([clauses.select(clauses.sizes == 1).literals, -excluded])


def _with_pairs_as_mutexes(batch: Input) -> Input:
    clauses, is_mutex = batch.clauses, batch.clauses.are_mutexes()
    if not is_mutex.any():
        return batch
    mutexes = joined([batch.mutexes, -clauses.select(is_mutex).literals])
    places = batch.places[~is_mutex] if len(batch.places) else ints()
    return replace(batch, mutexes=mutexes, clauses=clauses.select(~is_mutex), places=places)
