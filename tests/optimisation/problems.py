"""Small problems with soft clauses, and their least cost by brute force."""

import itertools
from typing import NamedTuple

from amobus.formula.limits import MAX_WEIGHT
from amobus.formula.rows import Rows, longs
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.wire.messages import Input
from producers.batching import bound_batches, clause_batches
from solver_worker.checking.original import Original
from tests.support import LocalJobs


class Weighted(NamedTuple):
    hard: list
    soft: list  # Of clauses and weights.
    bounds: tuple = ()

    def inputs(self):
        clauses, weights = Rows.of(c for c, _ in self.soft), longs(w for _, w in self.soft)
        hard = [*clause_batches(Rows.of(self.hard)), *bound_batches(self.bounds)]
        return [*hard, Input(soft=clauses, weights=weights)]

    def original(self):
        return Original(self.inputs())

    def publish(self, bus, name):
        if isinstance(bus, LocalJobs):
            return bus.add(name, self.inputs())
        publisher = Publisher(Job.create(bus, name))
        for batch in self.inputs():
            publisher.publish(batch)
        return publisher.job

    def text(self):
        lines = [*(["h", *c] for c in self.hard), *([w, *c] for c, w in self.soft)]
        return "".join(" ".join(map(str, [*line, 0])) + "\n" for line in lines)

    def cost(self, model):
        """None if it is no model."""
        true = set(model)
        if any(map(true.isdisjoint, self.hard)):
            return None
        if any(sum(x in true for x in row) > limit for row, limit in self.bounds):
            return None
        return sum(weight for clause, weight in self.soft if true.isdisjoint(clause))

    def optimum(self, assumptions=()):
        rows = [*self.hard, *(row for row, _ in (*self.soft, *self.bounds)), assumptions]
        variables = {abs(literal) for row in rows for literal in row}
        models = itertools.product(*([-v, v] for v in variables))
        costs = (self.cost(model) for model in models if set(assumptions) <= set(model))
        return min((cost for cost in costs if cost is not None), default=None)


def random_problem(chance, shape="any", variables=8):
    """With zero, equal and huge weights, and empty, repeated and tautological soft clauses."""

    def literals(*sizes):
        size = chance.choice(sizes)
        return [chance.choice([1, 1, -1]) * chance.randint(1, variables) for _ in range(size)]

    huge = [MAX_WEIGHT, MAX_WEIGHT - 1, 2**40, 1]
    weights = chance.choice([[1], [0, 1, 2, 3], [6, 9, 15], range(1000), huge, huge[2:]])
    hard = [[-x for x in literals(2)] for _ in range(chance.randint(0, 2 * variables))]
    soft = [literals(0, 1, 1, 1, 1, 2, 3) for _ in range(chance.randint(0, 2 * variables))]
    soft, bounds = soft + soft[:2], []
    if shape != "binary":
        hard += [literals(1, 3, 3, 4) for _ in range(chance.randint(0, 4))]
        bounds = [(literals(5), chance.randint(1, 3)) for _ in range(chance.choice([0, 0, 1]))]
    if shape == "ladder":
        rungs = [chance.choice([v, -v]) for v in chance.sample(range(1, variables + 1), 4)]
        hard = [*hard[::2], *([-low, high] for low, high in itertools.pairwise(rungs))]
        soft = [[rung] for rung in [*rungs, rungs[1]]]
    return Weighted(hard, [(clause, chance.choice(weights)) for clause in soft], bounds)


def random_graph(chance, vertices, density):
    """The heaviest independent set."""
    pairs = itertools.combinations(range(1, vertices + 1), 2)
    hard = [[-a, -b] for a, b in pairs if chance.random() < density]
    return Weighted(hard, [([v], chance.randint(1, 20)) for v in range(1, vertices + 1)])


def clique_colouring(vertices, colours):
    """The fewest colours, as a ladder."""
    has = [[1 + v * colours + c for c in range(colours)] for v in range(vertices)]
    used = [1 + vertices * colours + c for c in range(colours)]
    hard = [*has, *([-more, fewer] for fewer, more in itertools.pairwise(used))]
    for is_used, takers in zip(used, zip(*has, strict=True), strict=True):
        hard += [[-a, -b] for a, b in itertools.combinations([*takers, -is_used], 2)]
    return Weighted(hard, [([-is_used], 1) for is_used in used])
