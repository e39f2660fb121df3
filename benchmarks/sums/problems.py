"""Seeded problems near the edge of having a model. Their choices are stated only as mutexes."""

import itertools
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from statistics import NormalDist

import amoflow

Terms = list[tuple[int, int]]


@dataclass
class Problem:
    variables: int = 0
    clauses: list[list[int]] = field(default_factory=list)
    sums: list[tuple[Terms, int]] = field(default_factory=list)  # Each is at most its limit.

    def choice(self, size: int) -> list[int]:
        values = [*range(self.variables + 1, self.variables + size + 1)]
        self.variables += size
        self.clauses.append(values)
        self.exclude(itertools.combinations(values, 2))
        return values

    def exclude(self, pairs: Iterable[tuple[int, int]]) -> None:
        self.clauses += ([-a, -b] for a, b in pairs)

    def opb(self) -> str:
        rows = [([(1, x) for x in clause], 1) for clause in self.clauses]
        rows += [([(-weight, x) for weight, x in terms], -limit) for terms, limit in self.sums]
        lines = [f"* #variable= {self.variables} #constraint= {len(rows)}"]
        for terms, least in rows:
            written = (f"{weight:+} {'~' * (x < 0)}x{abs(x)}" for weight, x in terms)
            lines.append(f"{' '.join(written)} >= {least} ;")
        return "\n".join([*lines, ""])


def knapsack(seed: int) -> Problem:
    """One item of each group, within capacities that about one selection is expected to meet."""
    chance, problem, heaviest = random.Random(seed), Problem(), (60, 1000)[seed % 2]
    groups, size, dimensions = 10, 8, 5
    items = [item for _ in range(groups) for item in problem.choice(size)]
    load = NormalDist(groups * (heaviest + 1) / 2, heaviest * (groups / 12) ** 0.5)
    capacity = round(load.inv_cdf(size ** (-groups / dimensions)))
    for _ in range(dimensions):
        problem.sums.append(([(chance.randint(1, heaviest), x) for x in items], capacity))
    return problem


def auction(seed: int) -> Problem:
    """Bids that share no good, and bring the best revenue or, for an odd seed, 1 more."""
    chance, bids, goods = random.Random(seed), 110, 40
    bundles = [{*chance.sample(range(goods), chance.randint(2, 4))} for _ in range(bids)]
    prices = [sum(chance.randint(50, 150) for _ in bundle) for bundle in bundles]
    pairs = itertools.combinations(enumerate(bundles, 1), 2)
    (problem := Problem(bids)).exclude((a, b) for (a, one), (b, other) in pairs if one & other)
    with amoflow.Solver(problem.clauses) as solver:
        for bid, price in enumerate(prices, 1):
            solver.add_soft([bid], price)
        best = solver.minimize()
    assert best
    revenue = sum(prices) - best.bound + seed % 2
    problem.sums.append(([(-price, bid) for bid, price in enumerate(prices, 1)], -revenue))
    return problem


def project(seed: int) -> Problem:
    """A mode and a start for each task, under precedences, two resources and two budgets."""
    chance, problem, tasks, horizon = random.Random(seed), Problem(), 14, 24
    options = []  # For each task: a literal, its start and end, and its four demands.
    for _ in range(tasks):
        lengths = sorted(chance.randint(1, 7) for _ in range(3))
        demands = [sorted((chance.randint(1, 10) for _ in lengths), reverse=True) for _ in range(4)]
        modes = zip(lengths, zip(*demands, strict=True), strict=True)
        ways = [(t, t + n, needs) for n, needs in modes for t in range(horizon - n + 1)]
        options.append([(x, *way) for x, way in zip(problem.choice(len(ways)), ways, strict=True)])
    for first, second in itertools.combinations(options, 2):
        if chance.random() < 0.1:
            problem.exclude((a[0], b[0]) for a in first for b in second if b[1] < a[2])
    every = [*itertools.chain(*options)]
    for resource, time in itertools.product((0, 1), range(horizon)):
        running = [(needs[resource], x) for x, start, end, needs in every if start <= time < end]
        problem.sums.append((running, 13))
    problem.sums += (([(needs[k], x) for x, *_, needs in every], 11 * tasks // 2) for k in (2, 3))
    return problem


FAMILIES: dict[str, Callable[[int], Problem]] = {
    f.__name__: f for f in (knapsack, auction, project)
}
