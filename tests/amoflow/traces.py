"""Random calls with selectors on one backend, checked by MiniSat and a DRAT checker."""

import contextlib
import itertools
import random

from pysat.solvers import Minisat22

import amoflow
from amoflow.solver import pacing
from tests.support import pigeons, satisfies, verifies

FLAGS = ("incr", "with_proof", "warm_start")
VARIABLES = 10
HOLES = (3, 4, 5, 6)


class Trace:
    def __init__(self, solver, seed, proves):
        self.solver, self.chance = solver, random.Random(seed)
        self.reference, self.clauses = Minisat22(), []
        self.selectors, self.last = [], VARIABLES
        self.proves = proves
        self.steps = [self.clause, self.clause, self.solve, self.solve, self.solve]
        self.steps += [self.guarded_pigeons, self.settle_selector, self.propagate, self.limited]
        if not proves and seed % 2:
            self.steps += [self.bound, self.bound]

    def run(self):
        for _ in range(30):
            self.chance.choice(self.steps)()
            if self.proves and self.chance.random() < 0.1:
                self.solver.get_proof()
        if self.proves:
            self.add([[selector] for selector in self.selectors])
            if not self.solve(assumptions=[]):
                assert verifies(self.clauses, "\n".join([*self.solver.get_proof(), ""]))

    def literals(self, least, most):
        count, chance = self.chance.randint(least, most), self.chance
        return [chance.randint(1, VARIABLES) * chance.choice([1, -1]) for _ in range(count)]

    def assumptions(self):
        share = self.chance.choice([0, 0.8, 1, 1])
        chosen = [s for s in self.selectors if self.chance.random() < share] + self.literals(0, 3)
        return self.chance.sample(chosen, len(chosen))

    def add(self, clauses):
        self.solver.append_formula(clauses)
        self.note(clauses)

    def note(self, clauses):
        self.reference.append_formula(clauses)
        self.clauses += clauses

    def clause(self):
        self.add([self.literals(2, 4)])

    def guarded_pigeons(self):
        """Each pigeon has a selector, and the selectors come last."""
        if len(self.selectors) > 12:
            return
        holes, first = self.chance.choice(HOLES), self.last
        self.last += holes * (holes + 1)
        for clause in pigeons(holes):
            shifted = [literal + first * (1 if literal > 0 else -1) for literal in clause]
            if len(clause) > 2:
                self.last += 1
                self.selectors.append(self.last)
                shifted.append(-self.last)
            self.add([shifted])

    def settle_selector(self):
        if self.selectors:
            selector = self.selectors.pop(self.chance.randrange(len(self.selectors)))
            self.add([[selector * self.chance.choice([1, 1, -1])]])

    def bound(self):
        members = self.literals(0, 5)
        weights = [self.chance.choice([1, 2, 3, 7, 0, -2, 2**40]) for _ in members]
        if self.chance.random() >= 0.7:
            weights = [1] * len(members)
        limit = (
            self.chance.randint(1, 6) if self.chance.random() < 0.9 else self.chance.randint(-2, 0)
        )
        self.solver.add_atmost(members, limit, weights)
        for signs in itertools.product([1, -1], repeat=len(members)):
            if sum(w for w, sign in zip(weights, signs, strict=True) if sign > 0) > limit:
                self.note([[-sign * m for m, sign in zip(members, signs, strict=True)]])

    def solve(self, assumptions=None, call="solve"):
        assumptions = self.assumptions() if assumptions is None else assumptions
        verdict = getattr(self.solver, call)(assumptions)
        if verdict is None and call == "solve_limited":
            return None
        assert verdict == self.reference.solve(assumptions)
        if verdict:
            assert satisfies(self.solver.get_model(), self.clauses + [[a] for a in assumptions])
        else:
            core = self.solver.get_core() or []
            assert set(core) <= set(assumptions)
            assert not self.reference.solve(core)
        return verdict

    def limited(self):
        with contextlib.suppress(NotImplementedError):
            self.solver.conf_budget(self.chance.choice([1, 20, 5000]))
            self.solve(call="solve_limited")

    def propagate(self):
        with contextlib.suppress(NotImplementedError):
            self.solver.set_phases(self.literals(0, 3))
        with contextlib.suppress(NotImplementedError):
            assumptions = self.assumptions()
            _, implied = self.solver.propagate(assumptions)
            assert not any(self.reference.solve([*assumptions, -lit]) for lit in implied)


def run(name, flags, traces):
    """False if PySAT refuses these flags for this solver. With "pipeline", it runs there."""
    options = dict.fromkeys(flags, True)
    if options.pop("pipeline", False):
        options["strategy"] = "encode"
    pacing.FIRST_PATIENCE = 3600  # The backend must answer, and not the pipeline.
    for seed in traces:
        print(name, *flags, "seed", seed, flush=True)
        try:
            solver = amoflow.Solver(name, **options)
        except NotImplementedError:
            return False
        with solver:
            Trace(solver, seed, "with_proof" in flags and name != "mergesat3").run()
    return True


def main(name, count):
    """So many traces under each combination of PySAT's flags."""
    choices = (chosen for size in range(4) for chosen in itertools.combinations(FLAGS, size))
    ran = [run(name, flags, range(n * count, (n + 1) * count)) for n, flags in enumerate(choices)]
    assert any(ran)
