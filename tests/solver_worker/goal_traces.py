"""Random series of calls on our own solver, beside MiniSat, with each model and proof checked.

python -m tests.solver_worker.goal_traces FIRST_SEED COUNT
"""

import random
import sys
from array import array
from collections import Counter

from pysat.solvers import Minisat22

from amobus.formula.rows import Rows
from producers.generators import Formula
from solver_worker.solvers.interface import TEXT_PROOF
from solver_worker.solvers.opening import open_solver
from solver_worker.solvers.table import GOALS, IN_STRATEGIES
from tests.plans import STYLES, Planning, deliveries, paths
from tests.support import random_choices, random_formula, satisfies, verifies


def goal_solver(clauses=(), flags=()):
    solver = open_solver(IN_STRATEGIES[GOALS], flags)
    solver.load(tokens(clauses))
    return solver


def proof_of(solver):
    (file := solver.proof_file()).seek(0)
    return file.read().decode() + "0\n"


def tokens(clauses):
    return array("i", [token for clause in clauses for token in (*clause, 0)])


def scrambled(clauses, seed):
    last = max(abs(literal) for clause in clauses for literal in clause)
    return list(Formula.of(last, Rows.of(clauses)).scrambled(seed).clauses())


def three_sat(chance, variables):
    picks = (chance.sample(range(1, variables + 1), 3) for _ in range(int(4.2 * variables)))
    return [[variable * chance.choice([1, -1]) for variable in pick] for pick in picks]


def some_formula(chance):
    match chance.randrange(7):
        case 0:
            return random_formula(chance, chance.randint(3, 20))
        case 1:
            return random_choices(chance)
        case 2:
            return three_sat(chance, chance.choice([5, 20, 40, 70]))
        case 3 | 4:
            task = deliveries(chance, *(chance.randint(*span) for span in ((2, 4), (1, 2), (1, 3))))
            clauses = Planning(task, exists=chance.random() < 0.5).formula(chance.randint(1, 7))
        case _:
            sizes = (chance.randint(3, 4), chance.randint(2, 6), chance.randint(0, 3))
            clauses = paths(chance, *sizes, chance.choice(STYLES), chance.random() < 0.5)
    for _ in range(chance.choice([0, 0, 3])):  # So that the structure is not quite what it seems.
        clauses.pop(chance.randrange(len(clauses)))
    return scrambled(clauses, chance.randrange(99)) if chance.random() < 0.3 else clauses


def run(seed, seen):
    """It counts the structures and verdicts that it has `seen`."""
    chance = random.Random(seed)
    waiting, given = some_formula(chance), []
    last = max((abs(literal) for clause in waiting for literal in clause), default=1) + 1
    solver = goal_solver(flags=[TEXT_PROOF])
    solver.seed(seed)

    def literals(most):
        count = chance.randint(0, most)
        return [chance.choice([1, -1]) * chance.randint(1, last) for _ in range(count)]

    with Minisat22() as minisat:
        for calls_left in reversed(range(chance.randint(1, 5))):
            cut = chance.randint(0, len(waiting)) if chance.random() < 0.3 and calls_left else None
            more, waiting = (waiting, []) if cut is None else (waiting[:cut], waiting[cut:])
            more += [literals(4) or [last] for _ in range(chance.choice([0, 0, 2]))]
            if more:
                solver.load(tokens(more))
                minisat.append_formula(more)
                given += more
            assumed = literals(chance.choice([0, 0, 2, 6]))
            budget, verdict = chance.choice([-1, -1, 1, 30]), None
            if chance.random() < 0.2:  # A search that is left half way.
                solver.solve(literals(2), chance.randint(0, 400))
            while verdict is None:
                verdict, found = solver.solve(assumed, budget)
            assert verdict == minisat.solve(assumed), seed
            if verdict:
                assert all(found), seed
                assert satisfies(found, given + [[literal] for literal in assumed]), seed
            else:
                assert set(found) <= set(assumed), seed
                assert not minisat.solve(found), seed
            seen[solver.search.structure, verdict] += 1
    if not verdict:
        assert verifies(given + [[literal] for literal in found], proof_of(solver)), seed


if __name__ == "__main__":
    first, count, tally = *map(int, sys.argv[1:]), Counter()
    for number in range(first, first + count):
        run(number, tally)
    print(f"{count:,} instances agree with MiniSat:", dict(tally))
