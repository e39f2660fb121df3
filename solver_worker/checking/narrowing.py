"""Checks that what an entrant added to the input loses no satisfiability."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain

from amobus.formula.rows import Ints, Rows, ints
from amobus.wire.messages import Input
from solver_worker.checking.certificates import check_rows
from solver_worker.checking.consequences import Consequences
from solver_worker.checking.original import Original, WrongAnswer

Symmetry = dict[int, int]  # The literals that it moves, and their images.


@dataclass(frozen=True)
class Fixing:
    """Some literal of this one's orbit is true in every model, so in some model it is this one."""

    literal: int
    symmetries: Sequence[Symmetry]


@dataclass(frozen=True, eq=False)
class TightCount:
    """The clauses need a true literal each, and only the cliques hold them. So each clique does."""

    clauses: Rows
    cliques: Rows


@dataclass(frozen=True, eq=False)
class Narrowing:
    fixings: Sequence[Fixing] = ()
    counts: Sequence[TightCount] = ()
    # Each is a clause whose literals satisfy no other, so one of them being true is enough.
    groups: Rows = field(default_factory=Rows)

    @property
    def units(self) -> Ints:
        return ints(fixing.literal for fixing in self.fixings)

    def applied_to(self, original: Original) -> Original:
        narrowed = Original()
        for batch in original.batches:
            narrowed.add(batch)
        clauses = Rows.join([Rows.uniform(self.units, 1), *(c.cliques for c in self.counts)])
        narrowed.add(Input(clauses=clauses, groups=self.groups))
        return narrowed


def check_narrowing(original: Original, narrowing: Narrowing) -> None:
    _check_counts(original, narrowing.counts)
    if narrowing.fixings or len(narrowing.groups):
        _check_choices(original, narrowing)


def _check_counts(original: Original, counts: Sequence[TightCount]) -> None:
    for count in counts:
        needed, held = count.clauses.literals.tolist(), set(count.cliques.literals.tolist())
        disjoint = len(set(needed)) == len(needed)
        if not (disjoint and held.issuperset(needed) and len(count.cliques) <= len(count.clauses)):
            raise WrongAnswer("a count that was called tight leaves room")
    clauses, cliques = (
        Rows.join([c.clauses for c in counts]),
        Rows.join([c.cliques for c in counts]),
    )
    check_rows(original, clauses, cliques, ints())


def _check_choices(original: Original, narrowing: Narrowing) -> None:
    clauses = {c for c in map(frozenset, original.as_clauses()) if not any(-x in c for x in c)}
    holding = defaultdict(list)
    for clause in clauses:
        for literal in clause:
            holding[literal].append(clause)

    symmetries = {id(s): s for fixing in narrowing.fixings for s in fixing.symmetries}
    for symmetry in symmetries.values():
        touched = set(chain.from_iterable(holding[literal] for literal in symmetry))
        images = {frozenset(map(symmetry.get, clause, clause)) for clause in touched}
        if not (_is_renaming(symmetry) and images == touched):
            raise WrongAnswer("a symmetry does not map the input's clauses to themselves")

    units = _check_fixings(narrowing.fixings, Consequences(original, ints()))
    uses = Counter(map(abs, narrowing.groups.literals.tolist()))
    for group in narrowing.groups:
        private = all(holding[x] == [frozenset(group)] and uses[abs(x)] == 1 for x in group)
        if not private or units.intersection(group):
            raise WrongAnswer("a clause that was limited to one true literal may need more")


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
        new = {s[literal] for s in fixing.symmetries for literal in new if literal in s} - orbit
    return orbit
