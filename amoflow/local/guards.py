"""Re-encodes the mutexes that share a guard, and puts that guard on every clause in their place.

A guard is the literals of a clause that the assumptions make false. The result is right with the
guards on or off, so a warm solver may keep it.
"""

from array import array
from collections.abc import Iterator

import numpy as np

from amobus.formula.numbering import Variables
from amobus.formula.rows import Ints, Longs, Rows, ints, renamed
from amobus.wire.messages import Input, Request
from amoflow.clause_store.batches import batches_of
from amoflow.clause_store.store import Additions
from amoflow.local.reencoding import examine_here, reencoded_blocks
from amoflow.requests.options import Options
from amoflow.requests.settings import make_request
from solver_worker.building.assembly import find_cover
from solver_worker.checking.conditioning import truth_of

_LEAST_SAVED = 0.1  # Of the mutexes. Less is not worth a solver's learnt clauses.
_GUARD_PART = 1 / 32  # Of the guarded mutexes, for a guard to get a cover.


def recoded(
    added: Additions,
    assumptions: list[int],
    options: Options,
    last: int,
    spare: list[int],
    least: float,
) -> tuple[int, "array[int] | None", int]:
    """The mutexes, the tokens if there are over `least` and it pays, and its auxiliary variables.

    Those are the `spare` ones, and then the numbers that follow `last`.
    """
    formula = GuardedFormula(batches_of(added), ints(assumptions))
    if formula.mutexes <= least:
        return 0, None, 0
    blocks, needed, saved = formula.reencoded(make_request(**options.choices), last)
    if saved <= _LEAST_SAVED * formula.mutexes:
        return formula.mutexes, None, 0
    meaning = ints([*range(last + 1), *spare, *range(last + 1, last + 1 + needed)])
    clauses = Rows.join(blocks).map(lambda literals: renamed(literals, meaning))
    return formula.mutexes, array("i", clauses.tokens().tobytes()), needed


class GuardedFormula:
    """It leaves the bounds out."""

    def __init__(self, inputs: list[Input], assumptions: Ints) -> None:
        clauses = Rows.join([batch.clauses for batch in inputs])
        is_guard = truth_of(-assumptions)(clauses.literals)
        guards, rests = clauses.keep(is_guard), clauses.keep(~is_guard)
        is_pair = rests.are_mutexes() & (guards.sizes > 0)
        is_left = np.ones(len(clauses), np.bool_)
        self._guarded: list[tuple[Ints, Input]] = []
        for guard, places in _common_guards(guards, np.flatnonzero(is_pair)):
            is_left[places] = False
            # The choices that hold with it, which put its cliques in line and may give bands.
            holds = guards.all(np.isin(guards.literals, guard)) & (rests.sizes > 2)
            self._guarded.append((guard, Input(-rests.take(places).literals, rests.select(holds))))
        self._unguarded = [Input(batch.mutexes, groups=batch.groups) for batch in inputs]
        self._unguarded.append(Input(clauses=clauses.select(is_left)))
        self.mutexes = sum(batch.mutex_count for batch in inputs) + int((~is_left).sum())

    def reencoded(self, request: Request, last: int) -> tuple[list[Rows], int, int]:
        """The clauses, how many auxiliary variables follow `last`, and the clauses saved."""
        cover = examine_here(self._unguarded, request)
        blocks, auxiliaries = reencoded_blocks(cover, last)
        saved = self.mutexes - cover.reencoding.clause_count
        for guard, batch in self._guarded:
            made = find_cover([batch], request)
            variables = Variables.following(last + auxiliaries)
            blocks += (_with(guard, rows) for rows in made.clauses(variables, made.bind(variables)))
            auxiliaries, saved = auxiliaries + made.auxiliaries, saved - made.clause_count
        return blocks, auxiliaries, saved


def _common_guards(guards: Rows, places: Longs) -> Iterator[tuple[Ints, Longs]]:
    """Each with the places of its clauses."""
    for size, matrix in guards.take(places).by_size():
        kinds, kind_of, counts = np.unique(np.sort(matrix), False, True, True, axis=0)
        for kind in np.flatnonzero(counts >= _GUARD_PART * len(places)):
            yield kinds[kind], places[guards.sizes[places] == size][kind_of.ravel() == kind]


def _with(guard: Ints, clauses: Rows) -> Rows:
    ends = np.repeat(clauses.starts + clauses.sizes, len(guard))
    return Rows(
        clauses.sizes + len(guard), np.insert(clauses.literals, ends, np.tile(guard, len(clauses)))
    )
