"""Each search in the test's own process, where every model and bound that it reports is seen."""

from random import Random
from types import SimpleNamespace
from unittest import mock

import pytest
from pysat.examples.rc2 import RC2Stratified
from pysat.formula import WCNF
from pysat.solvers import Minisat22

from amobus.formula.rows import ints
from amobus.wire.messages import LowerBound, Request
from solver_worker.analysis.problem import Problem
from solver_worker.checking.claims import Checker
from solver_worker.checking.ladders import Ladder
from solver_worker.optimising import improving, local_search
from solver_worker.optimising.branch_and_cut import branch_and_cut
from solver_worker.optimising.independent_sets import branch_and_bound
from solver_worker.optimising.oracle import Oracle
from solver_worker.optimising.rc2 import CoreGuided
from solver_worker.optimising.reporter import Reporter
from solver_worker.optimising.watchdog import Watchdog
from solver_worker.portfolio.local_host import LocalHost
from solver_worker.solvers.opening import open_solver
from solver_worker.solvers.table import SOLVERS
from solver_worker.strategies.optimisers.ladder import rungs_of
from solver_worker.strategies.optimisers.searches import Improve, Walk
from tests.optimisation.problems import Weighted, clique_colouring, random_graph, random_problem
from tests.support import satisfiable


def with_oracle(search):
    def run(reporter, original, _):
        solver = open_solver(SOLVERS["glucose3"])
        solver.pysat.append_formula(original.as_clauses())
        variables = ints(range(original.tally.variables + 1))
        search(Oracle(reporter, solver.pysat, original.objective.positive(), variables))

    return run


def walk(reporter, original, problem):
    formula = SimpleNamespace(original=original, problem=lambda: problem)
    Walk(Request()).search(reporter, mock.Mock(formula=formula, request=Request()))


def improve(reporter, original, _):
    formula = SimpleNamespace(original=original, cover=lambda: None)
    Improve(Request()).search(reporter, mock.Mock(formula=formula, request=Request()))


SEARCHES = {
    "count": lambda *given: branch_and_cut(*given, 0),
    "branch": branch_and_bound,
    "cores": with_oracle(lambda oracle: oracle.has_a_model() and CoreGuided(oracle).run()),
    "improve": improve,
    "search": walk,
}


@pytest.fixture(autouse=True)
def short_turns(monkeypatch):
    monkeypatch.setattr("solver_worker.optimising.reporter.REPORT_PERIOD", 0)
    monkeypatch.setattr(improving, "_TURN_SECONDS", 1e-3)
    monkeypatch.setattr(local_search, "_WORK", 1000)


def outcome(search, problem, optimum, bound=0):
    """The cost and the bound at the end. With no model, the optimum is more than all weights."""
    original = problem.original()
    checker, beyond = Checker(original), original.objective.total + 1
    host = LocalHost(0, Request())
    host.improve(None, LowerBound(bound))

    def check(true_variables):
        found = checker.incumbent(true_variables, Request(), "")
        assert found.cost == problem.cost(found.model.tolist())
        return found

    def share(found, bound):
        assert optimum is None or not bound or bound.cost <= optimum
        return host.improve(found, bound)

    reporter = Reporter("", beyond - 1, check, share)
    reporter.run(SEARCHES.get(search, search), original, Problem.of(original))
    assert not (reporter.is_refuted and optimum is not None)
    cost = reporter.cost if reporter.cost < beyond else None
    return cost, None if reporter.is_refuted else reporter.bound


@pytest.mark.parametrize("search", SEARCHES)
def test_a_search_agrees_with_brute_force(search):
    for seed in range(100):
        is_binary = search == "branch" or seed % 3 == 0
        problem = random_problem(Random(seed), "binary" if is_binary else "any")
        problem = problem if search in ("count", "improve") else problem._replace(bounds=())
        optimum, total = problem.optimum(), sum(weight for _, weight in problem.soft)
        if search == "search":
            if optimum is not None and optimum < total < 2**53:  # It sees weights as floats.
                # It is told the bound, or it would never stop.
                assert outcome(search, problem, optimum, optimum)[0] == optimum
            continue
        found = outcome(search, problem, optimum)
        # The trees leave to the others what has no model, nothing to gain or sums that overflow.
        if search in ("cores", "improve") or (optimum is not None and optimum < total < 2**53):
            assert found == (optimum, optimum)


@pytest.mark.parametrize("search", ["count", "branch"])
def test_a_tree_proves_what_rc2_finds(search):
    for seed in range(6):
        problem = random_graph(Random(seed), 40, 0.2)
        with RC2Stratified(WCNF(from_string=problem.text()), adapt=True) as peer:
            peer.compute()
            assert outcome(search, problem, peer.cost) == (peer.cost, peer.cost)


def test_the_linear_program_tells_huge_weights_apart():
    weights = [2**45 + extra for extra in (3, 1, 4, 1, 5)]
    ring = [[-v, -(v % 5 + 1)] for v in range(1, 6)]
    problem = Weighted(ring, [([v], weight) for v, weight in enumerate(weights, 1)])
    assert outcome("count", problem, 3 * 2**45 + 5) == (3 * 2**45 + 5,) * 2


def test_a_watchdog_allows_just_the_sums_below_its_limit():
    for seed in range(30):
        chance = Random(seed)
        weights = {v: chance.randint(1, chance.choice([1, 7, 300])) for v in range(1, 7)}
        largest = chance.randint(1, sum(weights.values()) + 1)
        watchdog = Watchdog(weights, largest, 6)
        with Minisat22(bootstrap_with=watchdog.clauses()) as solver:
            for _ in range(30):
                true = chance.sample(range(1, 7), chance.randint(0, 6))
                total = sum(map(weights.get, true))
                limit = min(max(1, total + chance.randint(-1, 2)), largest)
                assert solver.solve(true + watchdog.below(limit)) == (total < limit)


def test_a_rung_has_a_model_just_if_one_costs_no_more():
    found = 0
    for seed in range(50):
        problem = random_problem(Random(seed), "ladder")._replace(bounds=())
        original, optimum = problem.original(), problem.optimum()
        ladder = Ladder(original, rungs := rungs_of(original))
        found += len(rungs) > 1
        for rung, cost in enumerate(ladder.costs[:-1]):
            has_model = satisfiable(ladder.formula(rung).as_clauses())
            assert has_model == (optimum is not None and optimum <= cost)
    assert found > 25


def test_a_rung_keeps_nothing_of_the_ladder_that_would_tell_its_colours_apart():
    original = clique_colouring(4, 5).original()
    clauses = Ladder(original, rungs_of(original)).formula(3).as_clauses()
    assert {abs(x) for clause in clauses if len(clause) > 1 for x in clause} == {
        1 + 5 * vertex + colour for vertex in range(4) for colour in range(3)
    }
