"""Our own solver: that it is right, what it recovers, and its place in a race."""

import io
import itertools
import random
from collections import Counter
from unittest import mock

import pytest

from amobus.formula.rows import ints
from amobus.wire.messages import Request
from amoflow.requests.results import Results
from producers.generators import latin
from solver_worker.portfolio.formula import Formula
from solver_worker.portfolio.schedule import COLD_HEAD_START, LEAD, Starter
from solver_worker.solvers.interface import TEXT_PROOF
from tests.optimisation.problems import Weighted
from tests.plans import STYLES, Planning, deliveries, paths
from tests.solver_worker import goal_traces
from tests.solver_worker.goal_traces import goal_solver, proof_of, scrambled, three_sat, tokens
from tests.support import ask, original_of, pigeons, publish, satisfiable, satisfies, verifies


def large_plan(horizon, exists=False):
    return Planning(deliveries(random.Random(1), 6, 2, 5), exists).formula(horizon)


@pytest.mark.parametrize("count", [200, pytest.param(3000, marks=pytest.mark.soak)])
def test_random_calls_agree_with_minisat_and_their_proofs_verify(count):
    seen = Counter()
    for seed in range(count):
        goal_traces.run(seed, seen)
    kinds = [(structure, verdict) for structure in ("plan", "paths", "") for verdict in (0, 1)]
    assert min(seen[kind] for kind in kinds) >= 5


@pytest.mark.parametrize(
    ("formula", "least_conflicts"),
    [
        (lambda: three_sat(random.Random(2), 150), 3000),  # It forgets clauses.
        (lambda: Planning(deliveries(random.Random(1), 4, 1, 5)).formula(10), 900),
        (lambda: paths(random.Random(1), 4, 13, 8, "at", bounds_cost=True), 400),
    ],
    ids=["3-SAT", "plan", "paths"],
)
def test_the_proof_of_a_search_of_several_turns_verifies(formula, least_conflicts):
    solver = goal_solver(clauses := formula(), [TEXT_PROOF])
    assert solver.solve([]) == (False, [])
    assert solver.search.conflicts > least_conflicts
    assert verifies(clauses, proof_of(solver))


@pytest.mark.parametrize("disguise", [None, 1])
@pytest.mark.parametrize("exists", [False, True])
def test_a_loose_plan_is_found_with_hardly_a_conflict(exists, disguise):
    clauses = large_plan(30, exists)
    solver = goal_solver(clauses := scrambled(clauses, disguise) if disguise else clauses)
    verdict, model = solver.solve([], 30)
    assert (verdict, solver.search.structure) == (True, "plan")
    assert satisfies(model, clauses)


@pytest.mark.parametrize("disguise", [None, 1])
@pytest.mark.parametrize(("slack", "bounds_cost"), [(1, False), (6, True)])
@pytest.mark.parametrize("style", STYLES)
def test_agents_are_routed_with_hardly_a_conflict(style, slack, bounds_cost, disguise):
    clauses = paths(random.Random(1), 6, 12, slack, style, bounds_cost)
    solver = goal_solver(clauses := scrambled(clauses, disguise) if disguise else clauses)
    verdict, model = solver.solve([], 100 if disguise else 1)
    assert (verdict, solver.search.structure) == (True, "paths")
    assert satisfies(model, clauses)


@pytest.mark.parametrize("seed", range(4))
def test_new_variables_may_come_at_any_point_of_a_long_search(seed):
    """Also when clauses are about to be forgotten."""
    chance, last = random.Random(seed), 241
    clauses = [[*clause, last] for clause in three_sat(chance, last - 1)]
    solver = goal_solver(clauses)
    while solver.search.conflicts < 7000 and solver.solve([-241], 97)[0] is None:
        more = [[-last - n, -last - n - 1, last + n + 2] for n in range(1, 3000, 3)]
        solver.load(tokens(more))
        clauses, last = clauses + more, last + 3000
    assert solver.search.conflicts > 2500
    verdict, model = solver.solve([241])
    assert verdict
    assert satisfies(model, clauses)


def test_a_new_mutex_moves_only_one_of_its_agents():
    solver = goal_solver(clauses := paths(random.Random(1), 8, 6, 3))
    true = {literal for literal in solver.solve([])[1] if literal > 0}
    places = sorted(true - {clause[0] for clause in clauses if len(clause) == 1})
    solver.load(tokens([[-places[3], -places[-3]]]))
    assert 0 < len(true - set(solver.solve([])[1])) < len(true) / 6


def test_a_ladder_is_no_plan_whose_states_are_choices():
    links = [[-rung, rung + 1, 100 + rung] for rung in range(1, 100)]
    wider = [[*link, 200] for link in links]
    for clauses, structure in ((links, ""), (wider, "choices")):
        assert (solver := goal_solver(clauses)).solve([1])[0]
        assert solver.search.structure == structure


def test_chains_of_implications_are_no_paths():
    chains = [[-literal, literal + 1] for literal in range(1, 200) if literal % 20]
    solver = goal_solver([*chains, *([literal, 201, 202] for literal in range(20, 201, 20))])
    assert solver.solve(list(range(1, 200, 20)))[0]
    assert solver.search.structure == ""


def test_it_stays_warm_over_a_growing_horizon(host, name):
    planning, clauses, answers = Planning(deliveries(random.Random(1))), [], []
    while not answers or answers[-1].status == "UNSAT":
        clauses += (more := planning.step() if answers else planning.start())
        request = Request(strategy="goals", assumptions=ints(planning.goals()), keep_warm=True)
        answers.append(answer := ask(publish(host.bus, name, more), request))
        assert satisfiable(clauses, planning.goals()) == (answer.status == "SAT")
        assert answer.status == "SAT" or not satisfiable(clauses, answer.core.tolist())
    assert len(answers) > 4
    assert sum(answer.statistics.assemble_seconds > 0 for answer in answers) == 1


def test_it_wins_a_race_for_a_plan_and_is_then_kept(own_host, race_only):
    race_only("count", "goals")  # The first is the primary, and finds no model.
    clauses, answers = large_plan(30), []
    for _ in range(2):
        answers.append(ask(publish(own_host.bus, "plan", clauses), Request(keep_warm=True)))
        clauses = [[-literal for literal in answers[-1].model.tolist()]]
    assert [(answer.status, answer.strategy) for answer in answers] == [("SAT", "goals")] * 2
    assert [answer.statistics.assemble_seconds > 0 for answer in answers] == [True, False]


def shortest_plan(task, longest):
    """As a ladder, whose cost is one less than the number of steps."""
    planning = Planning(task, exists=True)
    hard, rungs = planning.start(), []
    for _ in range(longest):
        hard += planning.step()
        rungs.append(planning.number["enough", planning.horizon])
        hard += [[-rungs[-1], later] for later in planning.goals()]
    hard += [[-rung, later] for rung, later in itertools.pairwise(rungs)]
    return Weighted([*hard, [rungs.pop()]], [([rung], 1) for rung in rungs])


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_shortest_plan_on_a_ladder(host, name, seed):
    task = deliveries(random.Random(seed), 5, 2, 4)
    steps = next(n for n in range(1, 20) if satisfiable(Planning(task, True).formula(n)))
    job = shortest_plan(task, 20).publish(host.bus, name)
    assert ask(job, Request(strategy="goals", minimises=True)).optimum == steps - 1


def test_its_proof_is_in_the_inputs_numbers(host, name):
    clauses = [[literal * 100_003 for literal in clause] for clause in pigeons(5)]
    proof, request = io.BytesIO(), Request(strategy="goals", proof=True)
    assert ask(publish(host.bus, name, clauses), request, Results(proof)).status == "UNSAT"
    steps = [line.split() for line in proof.getvalue().decode().splitlines()]
    small = [[word if word == "d" else str(int(word) / 100_003)[:-2] for word in s] for s in steps]
    assert verifies(pigeons(5), "".join(" ".join(step) + "\n" for step in small))


def started(clauses, times, has_spare_slot=False):
    """The tasks that start at each of these times after the cover."""
    starter, formula = (
        Starter(Request(), "primary", False, 0),
        Formula(original_of(clauses).batches),
    )
    starter.note_cover(0)
    for now in times:
        starter.step(now, workers := mock.Mock(has_spare_slot=lambda: has_spare_slot), formula)
        yield [task for call in workers.start.call_args_list for task in call.args[0]]


@pytest.mark.parametrize("disguise", [None, 1])
def test_on_a_plan_it_starts_first_and_the_others_later(disguise):
    clauses = scrambled(large_plan(30), disguise) if disguise else large_plan(30)
    at_once, soon, later = started(clauses, [0, COLD_HEAD_START, 2 * LEAD])
    assert (at_once, soon) == (["goals"], ["baseline"])
    assert "strong" in later
    assert "strong" in [*started(clauses, [0, COLD_HEAD_START], has_spare_slot=True)][1]


def test_on_a_puzzle_it_gets_nothing():
    at_once, soon = started([*latin(12).clauses(), [1]], [0, COLD_HEAD_START])
    assert "strong" in soon
    assert "goals" not in at_once + soon
