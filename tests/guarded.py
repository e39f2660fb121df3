"""Formulas whose constraints are switched on by assumptions."""

from itertools import combinations

from pysat.card import CardEnc

from tests.support import random_choices, random_formula


def guarded_pigeons(pigeons, holes, counters=False):
    """The clauses, and the selectors of the pigeons, of the holes, and of nothing that matters."""
    seats = [[1 + p * holes + h for h in range(holes)] for p in range(pigeons)]
    of_pigeons, of_holes = range(1001, 1001 + pigeons), range(2001, 2001 + holes)
    idle, last = range(3001, 3021), 4000
    clauses = [[-s, *row] for s, row in zip(of_pigeons, seats, strict=True)]
    clauses += [[-s, s + 100, s + 200] for s in idle]
    for selector, hole in zip(of_holes, zip(*seats, strict=True), strict=True):
        rule = [[-a, -b] for a, b in combinations(hole, 2)]
        if counters:
            rule = (encoded := CardEnc.atmost(list(hole), 1, last)).clauses
            last = encoded.nv
        clauses += [[*clause, -selector] for clause in rule]
    return clauses, list(of_pigeons), list(of_holes), list(idle)


def random_guarded(random, first_selector=301):
    """Two formulas side by side, and six selectors: of either sign, some implying others."""
    selectors = [random.choice([1, -1]) * (first_selector + n) for n in range(6)]
    beside = [[x + (200 if x > 0 else -200) for x in c] for c in random_formula(random, 8)]
    clauses = []
    for part, guards in ((random_choices(random), selectors[:4]), (beside, selectors[3:])):
        by_size = {size: random.sample(guards, random.randint(0, 2)) for size in range(9)}
        for clause in part:
            chosen = by_size[len(clause)] if random.random() < 0.9 else [random.choice(guards)]
            clauses.append([*clause, *(-selector for selector in chosen)])
    for _ in range(random.randint(0, 2)):
        first, *others = random.sample(selectors, random.randint(2, 3))
        clauses.append([first, *(-other for other in others)])
    return clauses, selectors


def random_assumptions(random, clauses, selectors):
    """Most of the selectors, and now and then any other literal."""
    others = [random.choice([1, -1]) * random.choice(c) for c in random.sample(clauses, 2) if c]
    chosen = [s for s in selectors if random.random() < 0.85] + others[: random.choice([0, 0, 2])]
    return random.sample(chosen, len(chosen)) or selectors[:1]
