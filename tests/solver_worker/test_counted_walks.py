"""Local search under bounds, whether they are declared or arrive as counters."""

from collections import Counter
from itertools import combinations
from random import Random

import pytest
from pysat.card import CardEnc, EncType

from amobus.formula.numbering import Variables
from amobus.formula.rows import Rows, ints
from amobus.sums.bounds import Bounds
from amobus.wire.messages import Input
from solver_worker.analysis.analysis import analyse
from solver_worker.analysis.problem import Problem
from solver_worker.local_search import search as walks
from solver_worker.local_search.counters import without_counters
from tests.implicit import values_of
from tests.support import original_of, satisfiable, satisfies


@pytest.fixture(autouse=True)
def whole_walks_alone(monkeypatch):
    monkeypatch.setattr(walks.PartialSearch, "turn", lambda *_: None)
    monkeypatch.setattr(walks, "_FIRST_WORK", 2**12)
    monkeypatch.setattr(walks, "_WORK_PER_SQUARED_VALUE", 2**9)


def seating(chance, guests, tables):
    has = values_of(guests, tables)
    clauses = has + [[-a, -b] for row in has for a, b in combinations(row, 2)]
    for _ in range(guests):
        clauses += [[-a, -b] for a, b in zip(*chance.sample(has, 2), strict=True)]
    return clauses, [list(table) for table in zip(*has, strict=True)]


def test_a_walk_keeps_declared_bounds():
    seen = Counter()
    for seed in range(100):
        chance = Random(seed)
        clauses, tables = seating(chance, 8, 4)
        clauses += [[chance.randint(1, 32)]]
        odd = [chance.choice([1, -1]) * chance.randint(1, 34) for _ in range(6)]
        limits = [*(chance.choice([1, 2, 2, 3]) for _ in tables), chance.randint(1, 6)]
        bounds, original = Bounds(Rows.of([*tables, odd]), ints(limits)), original_of(clauses)
        original.add(Input(bounds=bounds.rows, limits=bounds.limits))
        true = walks.search(analyse(Problem.of(original)), bounds, seed, 60, 60)
        whole = [*clauses, *Rows.join([*bounds.encoded().clauses(Variables.following(34))])]
        assert true is None or satisfiable(whole, true.tolist())
        seen[true is not None, satisfiable(whole)] += 1
    assert seen[True, True] > max(30, 10 * seen[False, True]), seen


@pytest.mark.parametrize(
    ("row", "limit", "has_model"), [([1, 2, 4], 1, False), ([1, 4, 4], 2, True), ([4, 4], 0, True)]
)
def test_a_bound_may_be_broken_from_the_start_or_repeat_a_literal(row, limit, has_model):
    original, bounds = original_of([[1], [2], [4, 5, 6]]), Bounds(Rows.of([row]), ints([limit]))
    for seed in range(10):
        true = walks.search(analyse(Problem.of(original)), bounds, seed, 60, 60)
        assert (true is not None and -4 in true) == has_model


@pytest.mark.parametrize("encoding", [EncType.seqcounter, EncType.totalizer])
def test_counters_become_bounds_and_get_their_values_afterwards(encoding):
    clauses, tables = seating(Random(0), 24, 6)
    clauses, last = [*clauses, [1]], 24 * 6
    for table in tables:
        counter = CardEnc.atmost(table, 4, last, encoding=encoding)
        clauses, last = clauses + counter.clauses, counter.nv
    found = without_counters(Problem.of(original_of(clauses)), 60)
    assert sorted(found.bounds.limits) == [3, 4, 4, 4, 4, 4]
    true = walks.search(analyse(found.problem), found.bounds, 0, 60, 0)
    true = found.completed(true, Bounds()).tolist()
    assert satisfies([v if v in true else -v for v in range(1, last + 1)], clauses)
