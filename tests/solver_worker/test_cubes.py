"""The pool, the workers and the checker of cube and conquer, with no server."""

from random import Random

import pytest
from pysat.solvers import Minisat22

from amobus.formula.rows import Rows, ints
from amobus.scheduling.scheduler import Ticket, WorkerState, WorkerStatus
from amobus.scheduling.slots import must_make_way, openings
from amobus.wire.messages import CubeEvent, Request
from benchmarks.parallel.formulas import random_3_sat
from solver_worker.analysis.problem import Problem
from solver_worker.checking.claims import Checker, Claim
from solver_worker.checking.cores import check_cubes
from solver_worker.checking.original import WrongAnswer
from solver_worker.cubes import worker as policy
from solver_worker.cubes.branching import Brancher
from solver_worker.cubes.pool import CubePool
from solver_worker.service.tickets import is_extra
from tests.support import original_of, pigeons, random_choices, satisfiable


class Impatient:
    """Gives up at random, so that small formulas are split."""

    def __init__(self, clauses, random):
        self._solver, self._random = Minisat22(bootstrap_with=clauses), random

    def solve(self, assumptions, conflicts):
        if self._random.random() < 0.6:
            return Claim()
        if self._solver.solve(assumptions.tolist()):
            return Claim("SAT")
        return Claim("UNSAT", core=ints(self._solver.get_core() or ()))

    def learn(self, clauses):
        self._solver.append_formula(clauses)


def brancher(clauses):
    return Brancher(Problem.of(original_of(clauses)), Rows())


def play(clauses, assumptions, random):
    """The closed pool, or None for a model. Events come late and twice, and dismiss workers."""
    pool, branch = CubePool(assumptions), brancher(clauses).branch
    workers = [
        policy.CubeWorker(n, ints(assumptions), Impatient(clauses, random), branch) for n in "abcd"
    ]
    under_way = []
    while not pool.is_closed:
        worker = random.choice(workers)
        move = worker.turn(pool) if worker.name in pool.held else CubeEvent(worker.name)
        if isinstance(move, Claim):
            return None
        under_way += [move] * random.choice([1, 1, 2]) * bool(move)
        under_way += [CubeEvent("a", dismissed=tuple(pool.held))] * (random.random() < 0.05)
        random.shuffle(under_way)
        while under_way and random.random() < 0.7:
            before = pool.refuted_share
            pool.apply(under_way.pop())
            left = sum(cube.share for cube in (*pool._open, *pool.held.values()))
            assert before <= pool.refuted_share == pytest.approx(1 - left)
    return pool


def test_hands_agree_with_minisat_whatever_the_order_of_their_moves():
    most_cubes = 0
    for seed in range(200):
        random = Random(seed)
        clauses = random_choices(random) if seed % 2 else list(random_3_sat(60, 4, seed).clauses())
        assumptions = [random.choice([1, -1]) * random.randint(1, 12) for _ in range(3)]
        assumptions = assumptions[: random.randrange(4)]
        pool = play(clauses, assumptions, random)
        assert (pool is None) == satisfiable(clauses, assumptions)
        if pool:
            check_cubes(Rows.of(pool.cores), ints(assumptions))
            assert pool.refuted_share == 1
            most_cubes = max(most_cubes, len(set(pool.cores)))
    assert most_cubes > 5


def test_a_core_prunes_the_cubes_that_hold_it():
    pool = CubePool()
    for move in (
        CubeEvent("a"),
        CubeEvent("a", ints(), ints([1])),
        CubeEvent("a", ints([1]), ints([2, 3])),
    ):
        pool.apply(move)
    pool.apply(CubeEvent("b"))
    assert {name: cube.literals for name, cube in pool.held.items()} == {"a": (1, 2), "b": (-1,)}
    pool.apply(CubeEvent("a", ints([1]), refutes=True))
    assert (pool.waiting, pool.refuted_share) == (["a"], 0.5)


def test_a_choice_is_branched_on_whole():
    clauses = pigeons(5)
    branches = brancher(clauses).branch(ints())
    assert len(branches) == 4
    assert any(set(branches.tolist()) < set(clause) for clause in clauses)


def test_any_dropped_cube_is_caught():
    cubes = [[1], [-1, 2, 4], [-1, 2, -4, 9], [-1, -2, 3], [-1, -2, -3]]
    checker, request = Checker(original_of(pigeons(3))), Request(assumptions=ints([9]))

    def check(refuted, core):
        claim = Claim("UNSAT", core=ints(core), cubes=Rows.of(refuted))
        return checker.answer(claim, request)

    assert check(cubes, [9]).status == "UNSAT"
    flawed = [(cubes[:at] + cubes[at + 1 :], [9]) for at in range(len(cubes))]
    for refuted, core in [*flawed, (cubes, []), ([], [9])]:
        with pytest.raises(WrongAnswer, match="leave a part of the search out"):
            check(refuted, core)


def status(*workers, waiting=0):
    states = [WorkerState(name, 2, frozenset(tickets)) for name, *tickets in workers]
    return WorkerStatus(waiting, states)


def test_copies_take_spare_slots_and_jobs_share_them_evenly():
    primary, first, second, third = (Ticket("big", t) for t in ("primary", "s#1", "s#2", "s#3"))
    other = Ticket("small", "primary")
    assert openings(status(("v", primary), ("w",)), "big", is_extra) == ["v", "w", "w"]
    assert openings(status(("v", primary), waiting=1), "big", is_extra) == []
    crowded = status(("v", primary, first, other), ("w", second, third))
    leaving = [
        t for t in (primary, first, second, third, other) if must_make_way(crowded, t, is_extra)
    ]
    assert leaving == [first]
    uneven = status(("v", primary, other), ("w", second, third))
    assert (openings(uneven, "small", is_extra), openings(uneven, "big", is_extra)) == (["w"], [])
    even = status(("v", primary, other), ("w", second, Ticket("small", "s#1")))
    assert openings(even, "small", is_extra) == openings(even, "big", is_extra) == []
