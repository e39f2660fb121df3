"""Large-neighbourhood search by itself, step by step."""

from array import array
from collections import Counter
from itertools import combinations, product
from random import Random

from amobus.formula.rows import Rows, ints
from solver_worker.optimising._neighbourhoods import SHAPES, Neighbourhoods
from tests.implicit import values_of
from tests.optimisation.problems import Weighted
from tests.support import random_formula, satisfiable


def started(problem, literals=()):
    weights = Counter()
    for (literal,), weight in problem.soft:
        weights[literal] += weight
    tokens = array("i", Rows.of(problem.hard).tokens().tobytes())
    search = Neighbourhoods([tokens], weights.most_common(), 0)
    return search if search.start(ints(literals), 10_000) else None


def cost_of(search, problem, last):
    true = set(search.true_variables().tolist())
    return problem.cost([v if v in true else -v for v in range(1, last + 1)])


def test_every_step_leaves_a_model_at_the_cost_that_it_reports():
    moves = 0
    for seed in range(100):
        chance = Random(seed)
        soft = [([chance.choice([v, -v])], chance.randint(1, 9)) for v in [*range(1, 13), 1, 2]]
        problem = Weighted(random_formula(chance), soft)
        search = started(problem)
        assert bool(search) == satisfiable(problem.hard)
        if search:
            assert search.cost == problem.optimum()
        for shape, only_values, size in (
            product(SHAPES, (True, False), (1, 4, 12)) if search else ()
        ):
            bound = search.cost + 5
            moves += search.step(shape, only_values, size, chance.choice([3, 100]), bound)
            assert search.cost == cost_of(search, problem, 12) < bound
    assert moves > 200


def test_a_small_neighbourhood_holds_the_lessons_that_must_swap():
    """Each of 200 teachers has three lessons in the wrong order, and the free hour is dear."""
    has, hard, soft, start = values_of(600, 4), [], [], []
    for lessons in zip(has[0::3], has[1::3], has[2::3], strict=True):
        for row in (*lessons, *zip(*lessons, strict=True)):
            hard += [[-a, -b] for a, b in combinations(row, 2)]
        hard += lessons
        soft += [([-lesson[n]], 1) for n, lesson in enumerate(lessons)]
        soft += [([-lesson[3]], 9) for lesson in lessons]
        start += [lesson[n] for n, lesson in enumerate(lessons)]
    costs = []
    for shape in SHAPES:
        search = started(Weighted(hard, soft), start)
        for _ in range(300):
            search.step(shape, True, 3, 100, search.cost)
        costs.append(search.cost)
    scattered, *linked = costs
    assert max(linked) < 300 < 500 < scattered
