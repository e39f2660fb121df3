"""Random calls on a Solver, with plain MiniSat beside it at every step."""

import contextlib
import copy
import gc
import multiprocessing
from collections import Counter
from itertools import combinations

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

import amoflow
from amoflow.solver.own_solver import OwnSolver
from amoflow.solver.threads import Work
from encoder_worker.batching import ENCODING_NAMES
from solver_worker.strategies import cdcl
from tests.support import alarm, helpers_kept, idle, pigeons, satisfiable, satisfies

variables = st.one_of(st.integers(1, 14), st.integers(15, 120))
literals = st.builds(lambda v, sign: v * sign, variables, st.sampled_from([1, 1, 1, -1]))


@contextlib.contextmanager
def no_collection():
    """Hypothesis gives the collector a callback, which would swallow a handler's exception."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


class RandomCalls(RuleBasedStateMachine):
    solver = None

    @initialize(
        may_fork=st.sampled_from([True, False]),  # Once, since a fork starts a pipeline.
        encoding=st.sampled_from(ENCODING_NAMES),
        detector=st.sampled_from(["cover", "cover", "relaxed"]),
        strategy=st.sampled_from(["portfolio", "encode", "encode", "plain"]),
        solver=st.sampled_from(["glucose3", "glucose3", "cadical195", "maplechrono", "lingeling"]),
    )
    def start(self, may_fork, **options):
        self.options, self.may_fork = options, may_fork
        self.solver, self.clauses, self.switches = amoflow.Solver(**options), [], []

    def teardown(self):
        if self.solver:
            self.solver.delete()

    def forbid(self, pairs):
        self.clauses += [[-a, -b] for a, b in pairs]

    @rule(clause=st.lists(literals, min_size=1, max_size=5))
    def add_clause(self, clause):
        self.solver.add_clause(clause)
        self.clauses.append(clause)

    @rule(pairs=st.lists(st.tuples(literals, literals), max_size=6))
    def add_mutexes(self, pairs):
        self.solver.add_mutexes(pairs)
        self.forbid(pairs)

    @rule(members=st.lists(variables, max_size=9, unique=True))
    def add_clique_as_pairs(self, members):
        self.add_mutexes(list(combinations(members, 2)))

    @rule(members=st.lists(literals, max_size=9))
    def add_group(self, members):
        self.solver.add_at_most_one(members)
        self.forbid(combinations(members, 2))

    @rule()
    def add_pigeons_behind_a_switch(self):
        """Over new variables, and hard enough to exhaust the warm solver's budget."""
        switch = 200 + 40 * len(self.switches)
        self.switches.append(switch)
        for clause in pigeons(5):
            shifted = [literal + switch * (1 if literal > 0 else -1) for literal in clause]
            self.add_clause([*shifted, -switch] if len(clause) > 2 else shifted)

    @rule(
        assumptions=st.lists(literals, max_size=4),
        switched_on=st.booleans(),
        timeout=st.sampled_from([None, None, None, 0, 0.002]),
    )
    def solve(self, assumptions, switched_on, timeout):
        assumptions = assumptions + self.switches[-1:] * switched_on
        verdict = self.solver.solve(assumptions, timeout=timeout)
        if verdict is None:
            assert timeout is not None
            verdict = self.solver.solve(assumptions)
        assert verdict == satisfiable(self.clauses, assumptions)
        if verdict:
            model = self.solver.get_model()
            assert satisfies(model, self.clauses + [[literal] for literal in assumptions])
            assert list(map(abs, model)) == list(range(1, len(model) + 1))
        else:
            core = self.solver.get_core() or []
            assert set(core) <= set(assumptions)
            assert not satisfiable(self.clauses, core)

    @rule(microseconds=st.integers(1, 8000), switched_on=st.booleans())
    def solve_until_a_signal(self, microseconds, switched_on):
        with (  # noqa: PT012
            no_collection(),
            pytest.raises(TimeoutError),
            alarm(microseconds / 1e6, TimeoutError()),
        ):
            self.solver.solve(self.switches[-1:] * switched_on)
            idle()

    @precondition(lambda self: self.may_fork and self.clauses)
    @rule(clause=st.lists(literals, max_size=2), assumptions=st.lists(literals, max_size=2))
    def go_on_in_a_fork(self, clause, assumptions):
        def in_child():
            self.add_clause(clause)
            self.solve(assumptions, switched_on=False, timeout=None)
            self.solver.delete()

        self.may_fork = False
        child = multiprocessing.get_context("fork").Process(target=in_child)
        child.start()
        child.join()
        assert child.exitcode == 0

    @rule()
    def close_and_open_again(self):
        self.solver.delete()
        with pytest.raises(amoflow.AmoflowError, match="closed"):
            self.solver.add_clause([1])
        self.solver = amoflow.Solver(self.clauses, **self.options)


class CallsAcrossTheBudget(RandomCalls):
    """With no strategy, so that calls start in this process. Some are lost to the pipeline."""

    winners = Counter()  # noqa: RUF012

    @initialize(
        name=st.sampled_from(["g3", "g3", "m22", "cd19", "gc4", "mcb", "kissat"]),
        repeatable=st.sampled_from([False, False, False, True]),
    )
    def start(self, **options):
        self.options, self.may_fork = options, False
        self.solver, self.clauses, self.switches = amoflow.Solver(**options), [], []

    @rule(assumptions=st.lists(literals, max_size=2), at_home=st.booleans())
    def solve_in_a_fixed_race(self, assumptions, at_home):
        def never_done(_engine, _assumptions, _budgets, call):
            return Work(lambda _: None, call)

        with pytest.MonkeyPatch.context() as patched:
            patched.setattr(self.solver._calls._pacing, "quick_below", 0)
            patched.setattr(self.solver._calls._pacing, "patience", 0)
            patched.setattr("amoflow.solver.pacing.WORK_FOR_DIRECT_CALLS", 0)
            if not (at_home or self.options["repeatable"]):
                patched.setattr(OwnSolver, "search", never_done)
            self.solve(assumptions, switched_on=True, timeout=None)
        self.winners[self.solver.statistics["winner"]["strategy"]] += 1

    @rule(members=st.lists(literals, max_size=7), limit=st.integers(0, 4))
    def add_bound(self, members, limit):
        self.solver.add_atmost(members, limit + 1)
        self.clauses += [[-m for m in too_many] for too_many in combinations(members, limit + 2)]

    @rule(conflicts=st.sampled_from([1, 50, 5000]))
    def solve_on_a_budget(self, conflicts):
        self.solver.conf_budget(conflicts)
        verdict = self.solver.solve_limited(self.switches[-1:])
        assert verdict in (None, satisfiable(self.clauses, self.switches[-1:]))

    @rule(
        assumptions=st.lists(literals, min_size=1, max_size=3),
        phases=st.lists(literals, max_size=3),
    )
    def propagate(self, assumptions, phases):
        self.solver.set_phases(phases)
        consistent, implied = self.solver.propagate(assumptions)
        assert consistent or not satisfiable(self.clauses, assumptions)
        assert not any(satisfiable(self.clauses, [*assumptions, -lit]) for lit in implied)

    @rule()
    def go_on_with_a_copy(self):
        with self.solver as original:
            self.solver = copy.copy(original)


def test_random_calls_across_the_budget_agree_with_minisat(monkeypatch):
    monkeypatch.setattr("amoflow.solver.routes.FIRST_CONFLICTS", 5)
    with helpers_kept():
        run_state_machine_as_test(
            CallsAcrossTheBudget, settings=settings(max_examples=100, stateful_step_count=40)
        )
    assert CallsAcrossTheBudget.winners["process"] > 10
    assert CallsAcrossTheBudget.winners["encode"] > 10


@pytest.mark.parametrize("examples", [10, pytest.param(35, marks=pytest.mark.soak)])
@pytest.mark.parametrize("warm_conflicts", [1, cdcl.WARM_CONFLICTS])
def test_random_calls_agree_with_minisat(warm_conflicts, examples, monkeypatch, forked_helpers):
    monkeypatch.setattr(cdcl, "WARM_CONFLICTS", warm_conflicts)
    run_state_machine_as_test(
        RandomCalls, settings=settings(max_examples=examples, stateful_step_count=30)
    )
