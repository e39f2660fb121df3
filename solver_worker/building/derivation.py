"""A DRAT derivation of the re-encoded formula from the original one.

One recipe serves every encoding. Each auxiliary variable is defined as the OR of the literals
that imply it. Then one true member of the clique fixes every variable by unit propagation: the
mutexes make the other members false, and the definitions do the rest. So a clause that negates
a member is RUP at once, and one that negates two auxiliary variables is after a case split.
"""

from collections.abc import Callable, Iterator

import numpy as np

from amobus.formula.rows import Ints, Rows, distinct, joined, pair_keys
from amobus.formula.text import lines, proof_steps
from amobus.sums.bounds import Uses
from amobus.wire.bands import Bands, without_constants
from amobus.wire.messages import Template
from amobus.wire.pieces import Groups
from solver_worker.building.assembly import Auxiliaries, Reencoding

_DELETE = b"d "


def derivation(
    reencoding: Reencoding, bound: Auxiliaries, to_user: Callable[[Ints], Ints]
) -> Iterator[bytes]:
    """Ends with exactly the re-encoded clauses, so that any solver's proof may follow."""
    groups, names = reencoding.groups, to_user(bound.names)
    inner, left = (joined(reencoding.pairs(substituted=s, grouped=True)) for s in (True, False))
    # With these, a union is a member of its clique like any literal.
    lemmas = inner[np.repeat(groups.is_union[inner].reshape(-1, 2).any(axis=1), 2)]
    helpers = Rows.join(
        [_case_splits(groups, names, joined([lemmas, left])), Rows.uniform(-names[lemmas], 2)]
    )
    for rows in (*groups.definitions(names), helpers, Rows.uniform(-names[left], 2)):
        yield from proof_steps(rows)

    def each_use(uses: Uses, *added: Rows, deleted: Rows) -> Iterator[bytes]:
        uses = uses._replace(bindings=to_user(uses.bindings))
        for prefix, local in (*((b"", rows) for rows in added), (_DELETE, deleted)):
            for rows in uses.expand(local):
                yield from proof_steps(rows, prefix)

    for template, uses in bound.uses:
        steps, unwanted = _steps(template)
        yield from each_use(uses, steps, deleted=unwanted)
    yield from proof_steps(helpers, _DELETE)
    for bands, ladders, sides in bound.band_uses:
        cases = _band_cases(bands)
        yield from each_use(sides, ladders.clauses, cases, sides.clauses, deleted=cases)
    # Last, because pieces overlap.
    banded = (pairs for bands, _ in reencoding.bands for pairs in bands.mutexes())
    over_groups = map(groups.mutexes, (inner, left))
    replaced = joined([*reencoding.pairs(substituted=True), *over_groups, *banded])
    kept = joined(reencoding.pairs(substituted=False))
    gone = np.setdiff1d(
        distinct(pair_keys(replaced)), distinct(pair_keys(kept)), assume_unique=True
    )
    yield from lines(Rows.uniform(-gone.view(np.int32), 2), _DELETE)


def _band_cases(bands: Bands) -> Rows:
    """Each value puts the other choice below its interval or above. A band's clauses follow."""
    low, high = map(bands.second_at_least, (bands.event.lows, bands.event.highs))
    cases = (-bands.value(bands.first, bands.places), -low, high)
    return without_constants(*(column[low != high] for column in cases))


def _steps(template: Template) -> tuple[Rows, Rows]:
    """The clauses to add, in order, and those of them that are only helpers."""
    clauses = list(template.clauses)
    sources: dict[int, list[int]] = {template.size + 1 + i: [] for i in range(template.auxiliaries)}
    for clause in clauses:
        if len(clause) == 2 and clause[1] in sources and 0 < -clause[0] < clause[1]:
            sources[clause[1]].append(-clause[0])

    steps = []
    for auxiliary, literals in sources.items():
        steps += [[auxiliary, -literal] for literal in literals]  # RAT on the first literal.
        steps.append([-auxiliary, *literals])
    defined = {frozenset(step) for step in steps}
    for clause in clauses:
        if frozenset(clause) in defined:
            continue
        negated = [-literal for literal in clause if -literal in sources]
        if len(negated) > 1:
            rest = [literal for literal in clause if literal != -negated[0]]
            steps += [[-member, *rest] for member in _members(negated[0], sources)]
        steps.append(clause)  # Even a mutex, since the input's copy goes with the replaced pairs.

    wanted = {frozenset(clause) for clause in clauses}
    return Rows.of(steps), Rows.of(step for step in steps if frozenset(step) not in wanted)


def _members(auxiliary: int, sources: dict[int, list[int]]) -> Iterator[int]:
    waiting = [auxiliary]
    while waiting:
        variable = waiting.pop()
        if variable in sources:
            waiting += sources[variable]
        else:
            yield variable


def _case_splits(groups: Groups, names: Ints, pairs: Ints) -> Rows:
    """The clauses after which those of these flat pairs of groups are RUP.

    A true literal makes another group's literals false, and so that group. Between two unions,
    that is shown first for each literal of the smaller.
    """
    unions = pairs.reshape(-1, 2)[groups.is_union[pairs].reshape(-1, 2).all(axis=1)]
    by_size = np.argsort(groups.members.sizes[unions], axis=1)
    smaller, larger = np.take_along_axis(unions, by_size, axis=1).T
    cases = groups.members.take(smaller)
    return Rows.uniform(
        -np.column_stack([cases.literals, np.repeat(names[larger], cases.sizes)]), 2
    )
