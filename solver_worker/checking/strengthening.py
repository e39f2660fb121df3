"""Checks that what a strategy added to the input loses no satisfiability."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from amobus.formula.rows import Ints, Rows, ints, spans
from amobus.wire.messages import Certificate, Input
from solver_worker.checking.certificates import check_certificate
from solver_worker.checking.consequences import Consequences, RowChecker
from solver_worker.checking.original import Original, WrongAnswer
from solver_worker.checking.rewriting import check_limited

Symmetry = dict[int, int]  # The literals that it moves, and their images.


@dataclass(frozen=True)
class Fixing:
    """Some literal of this one's orbit is true in every model, so in some model it is this one."""

    literal: int
    symmetries: Sequence[Symmetry]
    # A hint that saves time: a symmetry that may rename each of them into the next.
    rotation: Symmetry = field(default_factory=dict)
    siblings: Sequence[int] = ()  # For a proof: the clause in that orbit, this literal included.


@dataclass(frozen=True, eq=False)
class TightCount:
    """The clauses need as many true literals as the cliques that hold them allow.

    So each clique holds a true literal, and no clause holds two.
    """

    clauses: Rows
    cliques: Rows
    limits_clauses: bool = False  # Otherwise they are cliques already.


@dataclass(frozen=True, eq=False)
class Strengthening:
    fixings: Sequence[Fixing] = ()
    counts: Sequence[TightCount] = ()
    # Each is a clause whose literals satisfy no other, so one of them being true is enough.
    groups: Rows = field(default_factory=Rows)

    @property
    def units(self) -> Ints:
        return ints(fixing.literal for fixing in self.fixings)

    def applied_to(self, original: Original) -> Original:
        clauses = Rows.join([Rows.uniform(self.units, 1), *(c.cliques for c in self.counts)])
        groups = Rows.join([self.groups, *(c.clauses for c in self.counts if c.limits_clauses)])
        return Original([*original.batches, Input(clauses=clauses, groups=groups)])


def check_strengthening(
    strengthening: Strengthening, original: Original, certificate: Certificate | None = None
) -> None:
    _check_counts(original, strengthening.counts)
    if strengthening.fixings or len(strengthening.groups):
        _check_choices(original, strengthening)
    if certificate:
        check_certificate(strengthening.applied_to(original), certificate, ints())


def _check_counts(original: Original, counts: Sequence[TightCount]) -> None:
    for count in counts:
        held = Counter(count.cliques.distinct().literals.tolist())
        is_held = Counter(count.clauses.literals.tolist()) <= held
        if not (is_held and len(count.cliques) <= len(count.clauses)):
            raise WrongAnswer("a count that was called tight leaves room")
    rows = RowChecker(original, ints())
    rows.check(Rows.join([c.clauses for c in counts]), Rows.join([c.cliques for c in counts]))


def _check_choices(original: Original, strengthening: Strengthening) -> None:
    if len(original.bounds):  # The checks below see only clauses.
        raise WrongAnswer("a choice was fixed or limited, though the input has bounds")
    clauses = original.as_clauses()
    _check_symmetries(strengthening.fixings, ClauseSet(clauses))
    units = _check_fixings(strengthening.fixings, Consequences(original, ints()))
    if len(strengthening.groups):
        check_limited(strengthening.groups, clauses, units)


def _check_symmetries(fixings: Sequence[Fixing], clauses: "ClauseSet") -> None:
    """If r and s are symmetries, so is the product r s r^-1, which needs no look at the clauses."""
    checked: set[int] = set()

    def check(symmetry: Symmetry) -> None:
        if not (_is_renaming(symmetry) and clauses.is_kept_by(symmetry)):
            raise WrongAnswer("a symmetry does not map the input's clauses to themselves")

    for fixing in fixings:
        if fixing.rotation:
            check(fixing.rotation)
        previous: Symmetry = {}
        for symmetry in fixing.symmetries:
            if id(symmetry) not in checked and symmetry != _conjugate(previous, fixing.rotation):
                check(symmetry)
            checked.add(id(symmetry))
            previous = symmetry


def _conjugate(symmetry: Symmetry, by: Symmetry) -> Symmetry:
    return {by.get(x, x): by.get(image, image) for x, image in symmetry.items()}


def _check_fixings(fixings: Sequence[Fixing], consequences: Consequences) -> set[int]:
    units: set[int] = set()
    for fixing in fixings:
        images = {s[unit] for s in fixing.symmetries for unit in units if unit in s} - units
        if not all(consequences.has_clause([image]) for image in images):
            raise WrongAnswer("a symmetry undoes an earlier fixing")
        if not consequences.has_clause(_orbit(fixing)):
            raise WrongAnswer("a fixed literal's orbit holds no clause")
        units.add(fixing.literal)
        consequences.add(fixing.literal)
    return units


def _is_renaming(symmetry: Symmetry) -> bool:
    keeps_negation = all(symmetry.get(-literal) == -image for literal, image in symmetry.items())
    return keeps_negation and symmetry.keys() == set(symmetry.values())


def _orbit(fixing: Fixing) -> set[int]:
    orbit, new = set(), {fixing.literal}
    while new:
        orbit |= new
        new = {s[literal] for s in fixing.symmetries for literal in s.keys() & new} - orbit
    return orbit


class ClauseSet:
    """The input as a set of sets of literals, to look clauses up and to try symmetries on."""

    def __init__(self, clauses: Rows) -> None:
        self._clauses = clauses.as_proper_clauses().canonical()
        order = np.argsort(self._clauses.literals)
        self._literals = self._clauses.literals[order]
        self._rows = self._clauses.row_of_each_literal()[order]

    def holding(self, literals: Ints) -> Rows:
        """The clauses that have any of them, but for tautologies."""
        starts = self._literals.searchsorted(literals, "left")
        sizes = self._literals.searchsorted(literals, "right") - starts
        rows = np.sort(self._rows[spans(starts, sizes)])
        return self._clauses.take(rows[np.diff(rows, prepend=-1) > 0])

    def is_kept_by(self, renaming: dict[int, int]) -> bool:
        moved = ints(sorted(renaming))
        touched, images = self.holding(moved), ints(renaming[x] for x in moved.tolist())
        places = moved.searchsorted(touched.literals) % max(len(moved), 1)
        renamed = np.where(moved[places] == touched.literals, images[places], touched.literals)
        after = Rows(touched.sizes, renamed).canonical()
        same_sizes = np.array_equal(after.sizes, touched.sizes)
        return same_sizes and np.array_equal(after.literals, touched.literals)
