"""Local search over partial assignments, without the other styles."""

import random
from collections import Counter
from itertools import combinations, product

import pytest

from amobus.formula.rows import Rows, ints
from amobus.sums.bounds import Bounds
from amobus.wire.messages import Input
from solver_worker.analysis.problem import Problem
from solver_worker.checking.conditioning import condition
from solver_worker.local_search.partial import PartialSearch
from tests.schedules import Schedule, random_schedule, scrambled
from tests.support import original_of, random_choices, satisfiable, satisfies


def model_of(clauses, assumptions=(), bounds=Bounds(), turns=20):  # noqa: B008
    original = original_of(clauses)
    original.add(Input(bounds=bounds.rows, limits=bounds.limits))
    search = PartialSearch(Problem.of(condition(original, ints(assumptions)).original), bounds, 0)
    for _ in range(turns):
        if (true := search.turn(2**14)) is not None:
            true = set(true[true > 0].tolist())
            return [v if v in true else -v for v in range(1, original.tally.variables + 1)]
    return None


@pytest.mark.parametrize("make", [random_choices, random_schedule])
def test_it_finds_only_models_and_most_of_those_that_minisat_does(make):
    seen = Counter()
    for seed in range(150):
        chance = random.Random(seed)
        clauses = scrambled(make(chance), chance)
        assumed = chance.sample(chance.choice(clauses), chance.randint(0, 1))
        model = model_of(clauses, assumed)
        assert model is None or satisfies(model, [*clauses, *([x] for x in assumed)])
        seen[model is not None, satisfiable(clauses, assumed)] += 1
    assert seen[True, True] > max(30, seen[False, True]), seen


@pytest.mark.parametrize("style", ["pairwise", "counter"])
def test_it_follows_mutexes_that_are_only_implied(style):
    """Sixty events have sixty places, and a counter keeps two from taking the same."""
    schedule = Schedule()
    events = [schedule.choice(60, style) for _ in range(60)]
    for place in zip(*events, strict=True):
        taken = schedule.new(60)
        schedule.clauses += [[-x, rung] for x, rung in zip(place, taken, strict=True)]
        for below, rung, x in zip(taken, taken[1:], place[1:], strict=False):
            schedule.clauses += [[-below, rung], [-below, -x]]
    assert satisfies(model_of(schedule.clauses, turns=2000), schedule.clauses)


def test_a_solver_completes_the_choices_within_the_bounds():
    chosen = [[1, 2, 3], [4, 5, 6]]
    clauses = chosen + [[-a, -b] for values in chosen for a, b in combinations(values, 2)]
    for limit, count in product(range(1, 4), range(1, 5)):
        # At least `count` of four more variables are true, and at most `limit`.
        bounds = Bounds(Rows.of([[7, 8, 9, 10], [-7, -8, -9, -10]]), ints([limit, 4 - count]))
        model = model_of(clauses, bounds=bounds)
        assert (model is not None) == (count <= limit)
        assert model is None or count <= sum(x > 6 for x in model) <= limit
