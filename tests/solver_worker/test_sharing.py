"""Which learnt clauses travel, in whose numbers, and what the solvers do with them."""

from array import array
from random import Random

import numpy as np
import pytest

from amobus.formula.limits import MAX_VARIABLE
from amobus.formula.rows import Rows, ints
from benchmarks.parallel.clocks import Clocks
from benchmarks.parallel.formulas import random_3_sat, random_colouring
from benchmarks.parallel.simulation import ROUND_TRIP_SECONDS, Simulation
from solver_worker.sharing.numbers import SharedNumbers
from solver_worker.sharing.pool import ClausePool, best
from solver_worker.sharing.variants import variant
from solver_worker.solvers.opening import open_solver
from solver_worker.solvers.table import FOR_SHARING, SOLVERS
from tests.solver_worker.test_solvers import is_direct
from tests.support import hard_formula, satisfiable, satisfies


def numbers(variables=range(2000), layout="", entries=1):
    return SharedNumbers(ints(variables), max(variables), layout, entries)


def tokens_of(clauses):
    return array("i", Rows.of(clauses).tokens().tobytes())


def clauses_of(tokens):
    return list(Rows.of_tokens(np.frombuffer(tokens, np.int32)))


def sharing_solver(number, clauses, trade):
    solver = open_solver(SOLVERS[FOR_SHARING], direct=True)
    solver.configure(variant(number, 0) | {"elimint": 1})
    solver.load(tokens_of(clauses))
    solver.trade_while_solving(trade, 60, lambda: 0)
    return solver


@pytest.mark.parametrize(
    ("reader", "expected"),
    [
        (numbers([0, 7, 900, 0, 0], "a", 5), [[1, -2], [-1, 3], [-4]]),
        (numbers([0, 3, 7, 900, 901, 0, 0], "a", 6), [[2, -3], [-2, 5], [-6]]),
        (numbers([0, 7, 900, 0, 0], "b", 5), [[1, -2]]),
        (numbers(range(903), "a", 6), [[7, -900]]),
        (numbers([0, 7, 900, 0, 0], "a", 4), []),
    ],
    ids=["the same", "later input", "another cover", "input in their place", "earlier input"],
)
def test_a_clause_reaches_only_a_solver_whose_formula_implies_it(reader, expected):
    learnt = Rows.of([[1, -2], [-1, 3], [-4], [2, 5]])  # 5 is the solver's own.
    assert list(reader.inward(numbers([0, 7, 900, 0, 0], "a", 5).outward(learnt))) == expected


def test_auxiliary_variables_past_the_limit_stay_at_home():
    batch = numbers([0, 1, MAX_VARIABLE, 0], "a").outward(Rows.of([[1, -2], [1, 3]]))
    assert (list(batch.clauses), batch.layout) == ([[1, -MAX_VARIABLE]], "")


def test_the_best_are_the_shortest_and_then_the_latest_that_no_unit_satisfies():
    parts = [Rows.of([[1, 2], [3, 4, 5], [6, 7], [-9, 8]]), Rows.of([[2, 1], [4, 5], [8], [-8, 3]])]
    assert list(best(parts, 8)) == [[8], [2, 1], [4, 5], [-8, 3]]


def test_a_workers_solvers_are_merged_before_anything_travels():
    pool, other = ClausePool(numbers(), "pool", 0), ClausePool(numbers(), "other", 0)
    for solver in "ab":
        pool.join(solver, imports=True)
    assert list(pool.trade("a", Rows.of([[1, 2, 3], [4, 5]]))) == []
    assert list(pool.trade("b", Rows.of([[5, 4], [6]]))) == [[4, 5], [1, 2, 3]]
    assert list(pool.trade("a", Rows())) == [[6]]
    batch = pool.outgoing(1)
    assert (list(batch.clauses), pool.outgoing(2)) == ([[6], [4, 5], [1, 2, 3]], None)
    other.receive([batch, batch], 1)
    assert other.outgoing(2) is None
    assert list(other.join("late", imports=False)) == list(batch.clauses)


@pytest.mark.parametrize("count", [1, 10])
def test_all_pools_together_keep_to_one_rate(monkeypatch, count):
    monkeypatch.setattr("solver_worker.sharing.pool.SHARED_LITERALS_PER_SECOND", 600)
    pools, chance = [ClausePool(numbers(), str(n), 0) for n in range(count)], Random(0)
    for step in range(1, 4):
        for pool in pools:
            pool.trade("a", Rows.of(chance.sample(range(1, 2000), n) for n in [3, 2] * 100))
        batches = [pool.outgoing(step / 10) for pool in pools]
        for pool in pools:
            pool.receive(batches, step / 10)
    sizes = Rows.join([batch.clauses for batch in batches]).sizes
    assert (set(sizes), 40 <= sizes.sum() <= 60) == ({2}, True)


@is_direct
def test_answers_agree_with_minisat_whatever_was_eliminated_before_an_import():
    verdicts, offered, imported = set(), 0, 0
    for seed in range(12):
        clauses, learnt = (
            list(random_colouring(60 + 2 * seed, 4, 8.2).scrambled(seed).clauses()),
            [],
        )

        def export(tokens, _, learnt=learnt):
            learnt += clauses_of(tokens)
            return array("i")

        def offer(_, count, learnt=learnt):
            nonlocal offered, imported
            some, learnt[-5:] = learnt[-5:], []
            offered, imported = offered + len(some), imported + count
            return tokens_of(some)

        assumed = clauses[0][: seed % 2]
        sharing_solver(seed, clauses, export).solve([-literal for literal in assumed], 500)
        verdict, literals = sharing_solver(seed + 1, clauses, offer).solve(assumed)
        assert satisfies(literals, clauses) if verdict else not satisfiable(clauses, literals)
        verdicts.add(verdict)
    assert (verdicts, 0 < imported < offered) == ({True, False}, True)


@is_direct
def test_an_error_in_trading_ends_the_search():
    with pytest.raises(ZeroDivisionError):
        sharing_solver(0, hard_formula(), lambda *_: 1 / 0).solve([])


@is_direct
def test_the_simulation_refutes_in_its_own_time_and_knows_a_model():
    simulation = Simulation(random_3_sat(150, 5).clauses())
    seconds = simulation.seconds(["split", "split", "split"])
    assert simulation.cubes.is_closed
    assert not satisfiable([[-literal for literal in core] for core in simulation.cubes.cores])
    assert ROUND_TRIP_SECONDS <= seconds <= simulation.clocks.now
    assert simulation.seconds(["share", "split"], limit=1e-6) == 1e-6
    assert not simulation.cubes.is_closed
    with pytest.raises(AssertionError, match="satisfiable"):
        Simulation(random_3_sat(150, 3).clauses()).seconds(["share", "split"])


def test_simulated_work_overlaps_and_the_quickest_ends_it():
    clocks, steps = Clocks(), []

    def work(number, seconds):
        for _ in range(3):
            clocks.advance(number, seconds)
            steps.append((clocks.now, number))

    assert clocks.first_to_finish([lambda: work(0, 5), lambda: work(1, 2)]) == 6
    assert steps == [(2, 1), (4, 1), (5, 0), (6, 1)]
