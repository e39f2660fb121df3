"""Follows a branch and bound on a linear program, and works out its bound in integers.

A row limits the weight of its true literals. Add any weighted sum of the rows to the
objective: that makes no model dearer, and the least that the result can be is a lower bound.
Here a literal is an index among those of the variables that occur, in their order.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from amobus.formula.numbering import signed
from amobus.formula.rows import Ints, Longs, Rows, ints, joined, marked
from amobus.sums.bounds import Bounds
from solver_worker.checking.consequences import RowChecker
from solver_worker.checking.original import Original, WrongAnswer

_MOST_WEIGHT = 2**26  # Of a row. A linear program's tolerances would hide its lighter literals.


@dataclass(eq=False)
class Node:
    """The models in which these literals are true. Only a checker changes it."""

    fixed: Ints
    bound: int


class ProgramChecker:
    def __init__(self, original: Original, units: Ints) -> None:
        """It starts with rows for the soft clauses and the input's bounds, and with one node."""
        numbering = original.occurring()
        self._numbering, self._input = numbering, RowChecker(original, ints())
        self._input.check_clauses(Rows.uniform(self._restore(units), 1))
        objective = original.objective.positive()
        self.unit = objective.unit
        self._total = objective.total // self.unit
        # Any other soft clause gets a variable of its own, which is true if it is broken.
        soft, is_unit = objective.clauses.map(numbering.indices), objective.clauses.sizes == 1
        broken = 2 * (numbering.count + np.arange((~is_unit).sum(), dtype=np.int32))
        self.costs = np.zeros(2 * (numbering.count + len(broken)), object)  # Of true literals.
        weights = (objective.weights // self.unit).astype(object)
        np.add.at(self.costs, soft.select(is_unit).literals ^ 1, weights[is_unit])
        self.costs[broken] = weights[~is_unit]
        self._small_costs = np.minimum(self.costs, 2**62).astype(np.int64)
        self.bounds = original.bounds.map(numbering.indices)
        self.rows = self.bounds.coarsened(_MOST_WEIGHT)
        others = zip(soft.select(~is_unit), broken.tolist(), strict=True)
        self._add_clauses(Rows.of([*clause, literal] for clause, literal in others))
        self.root = Node(units, 0)
        self._open, self._bounds = {self.root}, Counter([0])

    @property
    def bound(self) -> int:
        """More than any cost, if there is no model."""
        return self.unit * min(self._bounds)

    def add_clauses(self, clauses: Rows) -> None:
        self._input.check_clauses(clauses.map(self._restore))
        self._add_clauses(clauses)

    def add_cliques(self, cliques: Rows) -> None:
        self._input.check_cliques(cliques.map(self._restore))
        self.rows = Bounds.join([self.rows, Bounds.at_most_one(cliques)])

    def split(self, node: Node, literal: int) -> tuple[Node, Node]:
        self._take(node)
        with_it, without = (joined([node.fixed, ints([x])]) for x in (literal, literal ^ 1))
        return self._put(Node(with_it, node.bound)), self._put(Node(without, node.bound))

    def tighten(self, node: Node, rows: Longs, weights: list[int], scale: int, cost: int) -> None:
        """By a sum that counts the objective `scale` times. 0 is for a node with no model.

        It also fixes each literal whose negation would bring the bound up to `cost`.
        """
        if scale < 0 or min(weights, default=0) < 0:
            raise WrongAnswer("a count has a negative weight")
        self._take(node)
        least, regret = self._least(node.fixed, rows, weights, scale)
        if scale:
            node.bound = max(node.bound, min(-(-least // scale), self._total + 1))
            goal = -(-cost // self.unit)
            room = min((goal - 1) * scale - least, regret.max(initial=0))
            if node.bound < goal and len(dear := np.flatnonzero(regret > room)):
                node.fixed = joined([node.fixed, dear.astype(np.int32) ^ 1])
                self._bounds[goal] += 1  # For the models that this leaves out.
        elif least > 0:
            node.bound = self._total + 1
        self._put(node)

    def close(self, node: Node) -> None:
        """Frees its memory. Its bound still counts."""
        self._open.discard(node)

    def _least(self, fixed: Ints, rows: Longs, weights: list[int], scale: int) -> tuple[int, Longs]:
        """Of the sum, and what each open literal would add to that."""
        taken = self.rows.take(rows)
        chosen, limits = taken.rows, taken.limits
        entries = int(taken.all_weights.sum() + np.abs(limits).sum())
        is_small = max(scale, 1) * (self._total + 1) + max(weights, default=0) * entries < 2**62
        factors = np.array(weights, np.int64 if is_small else object)
        worth = (self._small_costs if is_small else self.costs) * scale
        np.add.at(worth, chosen.literals, np.repeat(factors, chosen.sizes) * taken.all_weights)
        cheaper = np.repeat(np.minimum(worth[0::2], worth[1::2]), 2)
        regret, is_true = worth - cheaper, marked(fixed, len(worth))
        least = cheaper[0::2].sum() + regret[is_true].sum() - (factors * limits).sum()
        regret[fixed] = regret[fixed ^ 1] = 0
        return int(least), regret

    def _restore(self, indices: Ints) -> Ints:
        return self._numbering.restore(signed(indices))

    def _add_clauses(self, clauses: Rows) -> None:
        self.rows = Bounds.join([self.rows, Bounds.of_clauses(clauses, lambda x: x ^ 1)])

    def _take(self, node: Node) -> None:
        if node not in self._open:
            raise WrongAnswer("a search went on from a node that is not in its tree")
        self._open.remove(node)
        self._bounds[node.bound] -= 1
        if not self._bounds[node.bound]:
            del self._bounds[node.bound]

    def _put(self, node: Node) -> Node:
        self._open.add(node)
        self._bounds[node.bound] += 1
        return node
