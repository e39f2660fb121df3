"""Incremental programs: amoflow.Solver beside the PySAT solver of the same name."""

import argparse
import multiprocessing
import random
import statistics
import time
from collections.abc import Callable
from functools import partial
from itertools import combinations, product
from typing import Any

import pysat.solvers
from pysat.examples import rc2
from pysat.formula import WCNF

import amoflow
from benchmarks.measure import hardware, table
from examples.path_finding import Path, Planner, crossing, is_valid
from producers.generators import pigeonhole

Make = Callable[..., Any]
NAMES = {"glucose3": "Glucose 3", "cadical195": "CaDiCaL"}


class PairsOnly(Planner):
    """Forbids a place only to the agents that met there, as SMT-CBS does."""

    def forbid_meeting(self, plan: list[Path], cell: tuple[int, int], time: int) -> None:
        met = [self.at(agent, cell, time) for agent in self.agents if plan[agent][time] == cell]
        for one, other in combinations(met, 2):
            self.solver.add_clause([-one, -other])


class Retractable:
    """A solver whose mutexes are all behind one selector."""

    def __init__(self, solver: Any) -> None:
        self._solver, self.get_model, self.selector = solver, solver.get_model, 0

    def add_clause(self, clause: list[int]) -> None:
        is_mutex = len(clause) == 2 and max(clause) < 0
        self._solver.add_clause([*clause, -self.selector] if is_mutex else clause)

    def solve(self, assumptions: list[int]) -> bool:
        return bool(self._solver.solve([*assumptions, self.selector]))


def find_paths(agents: int, kind: type[Planner], guarded: bool, make: Make) -> None:
    starts, goals = crossing(agents)
    with make() as solver:
        retractable = Retractable(solver)
        planner = kind(retractable if guarded else solver, starts, goals)
        if guarded:
            retractable.selector = planner.at(-1, (0, 0), 0)
        if not is_valid(planner.shortest_plan(), starts, goals):
            raise AssertionError("the plan is wrong")


def lazy_pigeons(make: Make, holes: int = 10, scrambled: bool = True) -> None:
    """Each round adds the mutexes that the last model breaks."""
    formula = pigeonhole(holes).scrambled(0) if scrambled else pigeonhole(holes)
    clauses = list(formula.clauses())
    with make() as solver:
        solver.append_formula([clause for clause in clauses if len(clause) > 2])
        while solver.solve():
            model = set(solver.get_model())
            if not (broken := [clause for clause in clauses if model.isdisjoint(clause)]):
                raise AssertionError("the pigeons fit")
            solver.append_formula(broken)


def colour_queens(by_assumptions: bool, make: Make) -> None:
    """The graph of eight by eight queens needs 9 colours. It starts with 12 and gives them up."""
    cells, colours = list(product(range(8), repeat=2)), range(12)
    has = {cell: [13 + 12 * place + c for c in colours] for place, cell in enumerate(cells)}
    with make() as solver:
        solver.append_formula(has.values())
        for (a, b), (c, d) in combinations(cells, 2):
            if a == c or b == d or abs(a - c) == abs(b - d):
                solver.append_formula([-x, -y] for x, y in zip(has[a, b], has[c, d], strict=True))
        solver.append_formula([-row[c], c + 1] for row in has.values() for c in colours)
        for left in range(11, 7, -1):
            if not by_assumptions:
                solver.add_clause([-left - 1])
            if solver.solve(range(-12, -left) if by_assumptions else []) != (left >= 9):
                raise AssertionError(f"the answer for {left} colours is wrong")


def largest_clique(vertices: int, make: Make) -> None:
    """By RC2, in a random graph of density 0.9."""
    formula, chance = WCNF(), random.Random(0)
    pairs = combinations(range(1, vertices + 1), 2)
    formula.extend([-a, -b] for a, b in pairs if chance.random() < 0.1)
    formula.extend([[v] for v in range(1, vertices + 1)], weights=[1] * vertices)
    rc2.Solver = lambda name, **named: make(**named)
    with rc2.RC2(formula, adapt=True, exhaust=True, minz=True) as maxsat:
        maxsat.compute()


LOOPS: dict[str, Callable[[Make], None]] = {
    "10 holes, scrambled": lazy_pigeons,
    "path finding, 12 agents": partial(find_paths, 12, Planner, False),
    "the same, only the pairs that met": partial(find_paths, 12, PairsOnly, False),
    "path finding, 14 agents": partial(find_paths, 14, Planner, False),
    "the same, behind a selector": partial(find_paths, 14, Planner, True),
    "14 agents, only the pairs that met": partial(find_paths, 14, PairsOnly, False),
    "queen8_8's colours, by unit clauses": partial(colour_queens, False),
    "the same, by assumptions": partial(colour_queens, True),
    "RC2 on a clique of 120 vertices": partial(largest_clique, 120),
}


def seconds_of(loop: Callable[[Make], None], make: Make, limit: float) -> float:
    """In a process of its own, so that it can be stopped. The helper's start is included."""
    process = multiprocessing.get_context("fork").Process(target=loop, args=(make,))
    started = time.monotonic()
    process.start()
    process.join(limit)
    seconds = time.monotonic() - started
    if process.exitcode:
        raise SystemExit("a loop failed")
    process.kill()
    return seconds


def row(loop: Callable[[Make], None], runs: int, limit: float) -> list[str]:
    """One that has passed the limit in most runs is not run again."""
    makes = [
        partial(kind, name=n) for n in NAMES for kind in (amoflow.Solver, pysat.solvers.Solver)
    ]
    taken: list[list[float]] = [[] for _ in makes]
    for _, (make, seconds) in product(range(runs), zip(makes, taken, strict=True)):
        is_over = sum(s >= limit for s in seconds) > runs // 2
        seconds.append(limit if is_over else seconds_of(loop, make, limit))
    return [f"{s:.2f}" if s < limit else f"over {limit:g}" for s in map(statistics.median, taken)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=20, help="seconds for one loop")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    rows = [[name, *row(loop, arguments.runs, arguments.limit)] for name, loop in LOOPS.items()]
    heads = [head for name in NAMES.values() for head in (f"amoflow with {name}", f"{name} alone")]
    print(hardware(), table(["loop", *heads], rows), sep="\n\n")


if __name__ == "__main__":
    main()
