import pickle
import random
from itertools import combinations

import pytest

import amoflow
from amobus.errors import DamagedJob
from amobus.formula.limits import MAX_COEFFICIENT_DIGITS
from amobus.formula.rows import Rows, ints, wholes
from amobus.sums import encoding
from amobus.sums.bounds import Bounds
from amobus.wire import codec
from amobus.wire.messages import Input
from tests.models.problems import VARIABLES, literals, random_problem
from tests.support import amoflow as command
from tests.support import projected_models

ENCODINGS = {
    "diagram": {"_SMALL_DIAGRAM": 10**9},
    "totalizer": {"_MOST_LEVELS": 0},
    "totalizer of bits": {"_MOST_LEVELS": 0, "_MOST_LEAVES_IN_BASE": 0},
}


def as_bounds(problem):
    """As PySAT's CNFPlus lists them."""
    found = [(group, 1) for group in problem.groups]
    for terms, relation, bound in problem.linear:
        for sign in {"<=": [1], ">=": [-1], "==": [1, -1]}[relation]:
            found.append(([x for _, x in terms], sign * bound, [sign * c for c, _ in terms]))
    return found


@pytest.mark.parametrize("settings", ENCODINGS.values(), ids=ENCODINGS)
def test_each_encoding_has_exactly_the_models_of_its_constraints(settings, monkeypatch):
    for name, value in settings.items():
        monkeypatch.setattr(encoding, name, value)
    for seed in range(150):
        problem = random_problem(random.Random(seed))
        expected = problem.models()
        result = amoflow.reencode([*problem.clauses, [9, -9], *as_bounds(problem)])
        assert projected_models(result.clauses, VARIABLES) == expected, seed
        with problem.into(amoflow.Solver()) as solver:
            assert set(map(tuple, solver.enum_models())) == expected, seed


def test_a_large_group_is_one_term_too():
    group, formula = [*range(1, 301)], [([*range(1, 301)], 1), ([*range(301, 601)], 1)]
    weights = [x % 7 for x in group] * 2
    result = amoflow.reencode([*formula, ([*range(1, 601)], 9, weights)])
    assert len(result.clauses) - len(amoflow.reencode(formula).clauses) < 1000
    with amoflow.Solver(result.clauses) as solver:
        assert (solver.solve([6, 303]), solver.solve([6, 304])) == (True, False)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("given_as", ["mutexes", "a sequential counter"])
def test_terms_that_exclude_each_other_count_as_one(sign, given_as):
    chance, pairs = random.Random(0), []
    for start in range(1, 121, 12):
        pairs += ([-a, -b] for a, b in combinations(range(start, start + 12), 2))
    if given_as != "mutexes":
        pairs = amoflow.reencode(pairs, encoding="sequential").clauses
    weights = [sign * chance.randint(1, 1000) for _ in range(120)]
    knapsack = ([*range(1, 121)], sign * 5000, weights)
    without = len(amoflow.reencode([knapsack]).clauses)
    added = len(amoflow.reencode([*pairs, knapsack]).clauses) - len(amoflow.reencode(pairs).clauses)
    assert added < without / 4


def check_calls(solver, problem, chance):
    models, assumed = problem.models(), literals(chance, chance.choice([0, 1, 3]))
    verdict = solver.solve(assumed)
    if verdict is not None:
        assert verdict == any(set(assumed) <= set(model) for model in models)
    if verdict:
        assert tuple(solver.get_model()) in models
    elif verdict is False:
        core = set(solver.get_core() or ())
        assert core <= set(assumed)
        assert not any(core <= set(model) for model in models)
    return verdict


@pytest.mark.parametrize("strategy", ["encode", "plain", "count", "goals", "share", "portfolio"])
def test_a_race_gives_right_verdicts_and_cores_as_sums_arrive(strategy, forked_helpers):
    verdicts = []
    for seed in range(8):
        problem = random_problem(chance := random.Random(seed))
        with problem.into(amoflow.Solver(strategy=strategy)) as solver:
            verdicts.append(check_calls(solver, problem, chance))
            problem.linear.append(later := random_problem(chance).linear[0])
            solver.add_linear(*later)
            verdicts.append(check_calls(solver, problem, chance))
    assert False in verdicts
    assert strategy == "count" or None not in verdicts


@pytest.mark.parametrize("strategy", ["encode", "count", "improve", "portfolio"])
def test_each_optimiser_finds_the_optimum_under_sums(strategy, forked_helpers):
    for seed in range(12):
        problem = random_problem(chance := random.Random(seed))
        soft, assumed = {x: chance.randint(1, 50) for x in literals(chance, 7)}, literals(chance, 1)
        models = [model for model in problem.models() if assumed[0] in model]
        costs = [sum(weight for x, weight in soft.items() if x not in model) for model in models]
        with problem.into(amoflow.Solver(strategy=strategy)) as solver:
            for literal, weight in soft.items():
                solver.add_soft([literal], weight)
            best = solver.minimize(assumed)
        if costs:
            assert (best.cost, best.optimal) == (min(costs), True), seed
        else:
            assert best is None or (strategy == "count" and best.model is None), seed


def packing(sizes, bins, capacity, **options):
    solver = amoflow.Solver(**options)
    places = [solver.new_variables(bins) for _ in sizes]
    solver.append_formula(places)
    for place in zip(*places, strict=True):
        solver.add_linear(zip(sizes, place, strict=True), "<=", capacity)
    return solver


def test_counting_adds_up_weights(forked_helpers):
    with packing([2, 3, 4, 5] * 6, 8, 10, strategy="count") as solver:
        assert solver.solve() is False
        assert solver.explain()["bounds"]


def test_terms_that_are_too_heavy_together_are_a_clique(forked_helpers):
    # In fractions, they would all fit.
    with packing([*range(51, 66), 3], 14, 100, strategy="count") as solver:
        assert solver.solve() is False
        assert max(len(clique["literals"]) for clique in solver.explain()["cliques"]) == 15


def test_what_follows_from_sums_holds_in_all_their_models():
    for seed in range(200):
        chance = random.Random(seed)
        weights = [chance.randint(1, chance.choice([9, 2**70])) for _ in range(6)]
        limit = chance.randint(0, sum(weights))
        bounds = Bounds(Rows.of([range(1, 7)]), wholes([limit]), wholes(weights))
        weaker = [
            bounds.coarsened(8),
            bounds.as_cardinalities(),
            Bounds.at_most_one(bounds.cliques()),
        ]
        for mask in range(64):
            if sum(w for place, w in enumerate(weights) if mask >> place & 1) <= limit:
                for rows in weaker:
                    assert (rows.loads(mask >> (rows.rows.literals - 1) & 1) <= rows.limits).all()


def test_the_cliques_of_all_sums_have_a_bounded_number_of_pairs():
    rows = Rows.of([range(1, 1001)] * 60)
    cliques = Bounds(rows, wholes([120] * 60), wholes([70] * 60_000)).cliques()
    assert 2**18 < cliques.pair_count < 2**21


def test_a_long_count_takes_clauses_in_proportion():
    size = 20_000
    assert (
        len(amoflow.reencode([([*range(1, size + 1)], size // 2, [1] * size)]).clauses) < 20 * size
    )


def test_a_copy_and_a_named_job_keep_their_sums(service, name):
    terms = [(2**70, 1), (2**70 + 1, -2), (-(2**69), 3), (2**69, 4), (2**68, 5)]
    with amoflow.Solver(redis=service.url, job=name) as first:
        first.add_linear(terms, "<=", 2**70 + 2**69)
    with amoflow.Solver(redis=service.url, job=name) as second, second.private_copy() as copy:
        for solver in (second, copy, pickle.loads(pickle.dumps(copy))):
            assert (solver.solve([1, 2, -3, 4]), solver.solve([1, -2, 3])) == (True, False)
    written = command("encode", "--job", name, redis=service.url).stdout
    assert command("-", stdin=written + "1 0\n-2 0\n").returncode == 20


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([(1, 1)], "<", 1), "a relation is one of <=, >=, =="),
        (([(1.5, 1)], "<=", 1), "a coefficient is a whole number, and 1.5"),
        (([(1, 1)], "<=", "2"), "a bound is a whole number"),
        (([(1, 1), (1, 0)], "<=", 1), "a literal is a non-zero integer"),
        (([1, 2], "<=", 1), "a term is a coefficient and a literal"),
        (([(10**MAX_COEFFICIENT_DIGITS, 1)], "<=", 1), "4,000 digits"),
    ],
)
def test_a_bad_constraint_is_refused_and_changes_nothing(arguments, complaint):
    with amoflow.Solver() as solver:
        with pytest.raises(amoflow.InputError, match=complaint):
            solver.add_linear(*arguments)
        assert (solver.nof_vars(), solver.nof_clauses()) == (0, 0)


def test_a_model_is_checked_against_the_constraint_as_given(monkeypatch):
    monkeypatch.setattr("amoflow.clause_store.store.simplified", lambda given: ([], None))
    with amoflow.Solver() as solver:
        solver.add_linear([(3, 1), (5, 2)], ">=", 9)
        with pytest.raises(amoflow.AmoflowError, match="withheld"):
            solver.solve()


@pytest.mark.parametrize(
    ("coefficients", "capacities"), [([1], [1]), ([1, 0], [1]), ([1, -1], [1]), ([1, 1], [])]
)
def test_a_producers_malformed_sum_is_refused(coefficients, capacities):
    sums = Rows(ints([2]), ints([1, 2]))
    message = Input(sums=sums, coefficients=wholes(coefficients), capacities=wholes(capacities))
    with pytest.raises(DamagedJob, match=r"coefficient|capacities"):
        codec.decode(codec.encode(message), Input, "here")
