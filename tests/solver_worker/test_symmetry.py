"""Finding symmetries and fixing choices with them, against MiniSat and the checker."""

import itertools
from collections import Counter
from random import Random

import pytest

from solver_worker.analysis.analysis import analyse
from solver_worker.analysis.problem import Problem
from solver_worker.checking.strengthening import ClauseSet, check_strengthening
from solver_worker.symmetry.orbits import Orbits
from solver_worker.symmetry.strengthen import strengthen
from tests.support import original_of, satisfiable


def strengthened(clauses):
    original = original_of(clauses)
    added, certificate = strengthen(analyse(Problem.of(original)), 0, 60)
    check_strengthening(added, original, certificate)
    return added, certificate


def scrambled(clauses, chance):
    count = max(abs(x) for clause in clauses for x in clause)
    names = [0, *(chance.choice([x, -x]) for x in chance.sample(range(1, count + 1), count))]
    renamed = [[names[x] if x > 0 else -names[-x] for x in clause] for clause in clauses]
    return [chance.sample(c, len(c)) for c in chance.sample(renamed, len(renamed))]


def symmetric_formula(chance):
    """Random clauses over a matrix, with all their images under some permutations of it."""
    height, width = chance.randint(2, 6), chance.randint(3, 7)
    cells = list(itertools.product(range(height), range(width)))

    def permutations(size):
        turn, swap = [*range(1, size), 0], [1, 0, *range(2, size)]
        return chance.choice([[turn, swap], [turn, swap], [turn], [swap], []])

    moves = [{(r, c): (p[r], c, 1) for r, c in cells} for p in permutations(height)]
    moves += [{(r, c): (r, p[c], 1) for r, c in cells} for p in permutations(width)]
    if chance.random() < 0.1:
        moves.append({(r, c): (r, c, -1) for r, c in cells})
    new = {frozenset((r, c, 1) for c in range(width)) for r in range(height)}
    for _ in range(chance.randint(1, 4)):
        picked = chance.sample(cells, chance.choice([2, 2, 3]))
        new.add(frozenset((*cell, chance.choice([1, -1, -1, -1])) for cell in picked))
    closed = set()
    while new:
        closed |= new
        images = (
            frozenset((*move[r, c][:2], move[r, c][2] * sign) for r, c, sign in clause)
            for clause in new
            for move in moves
        )
        new = set(images) - closed
    clauses = sorted(sorted(s * (r * width + c + 1) for r, c, s in clause) for clause in closed)
    if chance.random() < 0.3:  # It spoils some symmetries, and may repeat a variable.
        clauses.append([chance.choice([1, -1]) * chance.randint(1, len(cells)) for _ in range(3)])
    return scrambled(clauses, chance)


def clique_colouring(vertices, colours, functional):
    """A graph with a clique of one vertex more than it has colours."""
    fresh = itertools.count(1)
    members = [[next(fresh) for _ in range(vertices)] for _ in range(colours + 1)]
    coloured = [[next(fresh) for _ in range(colours)] for _ in range(vertices)]
    clauses = members + coloured
    for group in [*zip(*members, strict=True), *(clauses if functional else [])]:
        clauses += [[-a, -b] for a, b in itertools.combinations(group, 2)]
    for (u, v), edge in zip(itertools.combinations(range(vertices), 2), fresh, strict=False):
        clauses += [[edge, -a[u], -b[v]] for a, b in itertools.permutations(members, 2)]
        clauses += [[-edge, -a, -b] for a, b in zip(coloured[u], coloured[v], strict=True)]
    return clauses


def test_strengthening_keeps_a_random_symmetric_formula_satisfiable():
    seen = Counter()
    for seed in range(200):
        clauses = symmetric_formula(Random(seed))
        added, certificate = strengthened(clauses)
        after = list(added.applied_to(original_of(clauses)).as_clauses())
        expected = satisfiable(clauses)
        assert satisfiable(after) == expected, seed
        assert not (certificate and expected), seed
        seen[expected] += bool(added.fixings)
        seen["rotations"] += any(fixing.rotation for fixing in added.fixings)
    assert min(seen[True], seen[False], seen["rotations"]) >= 10


@pytest.mark.parametrize("functional", [False, True])
@pytest.mark.parametrize(("vertices", "seed"), [(12, 0), (12, 1), (12, 2), (8, 0)])
def test_interchangeable_rows_are_found_and_checked_once(monkeypatch, functional, vertices, seed):
    calls = Counter()

    def count_calls(owner, name):
        method = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.update([name]) or method(*given))

    count_calls(Orbits, "_search")
    count_calls(ClauseSet, "is_kept_by")
    clauses = scrambled(clique_colouring(vertices, 7, functional), Random(seed))
    _, certificate = strengthened(clauses)
    assert certificate
    # A swap and a rotation, of the vertices and of the colours.
    assert calls == {"_search": 4, "is_kept_by": 4}
