"""A Hamiltonian circuit of a graph that the formula seems to hold. It can only find a model."""

import numpy as np

from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.circuits.cuts import Circuits
from solver_worker.circuits.recovery import recover_graph
from solver_worker.solvers.table import STRONGEST_INCREMENTAL
from solver_worker.strategies.context import Boost, Context
from solver_worker.strategies.interface import Schedule, Strategy

_ON_A_GRAPH = Boost(256, 20)
_MOST_PAIRS = 4_000_000  # Of arcs that leave one node.
_COMPLETIONS, _COMPLETION_CONFLICTS = 100, 10_000  # Then the other clauses are the hard part.


class Circuit(Strategy):
    name, solver, proves = "circuit", STRONGEST_INCREMENTAL, True  # It never claims UNSAT.
    schedule = Schedule(0, 4, Boost(32, 0.1), bytes_per_literal=20, patience=0.2)

    def run(self, context: Context) -> Claim:
        formula = context.formula
        graph = recover_graph(formula.problem()) if formula.has_room else None
        if graph is None or (np.bincount(graph.tails) ** 2).sum() > 2 * _MOST_PAIRS:
            return Claim()
        context.race.boost(_ON_A_GRAPH)
        circuits = Circuits(formula.problem(), graph)
        whole = Instance(formula.original, self.solver, context.request)
        for _ in range(_COMPLETIONS):
            if (arcs := circuits.next()) is None:
                break
            if (claim := whole.solve(arcs, _COMPLETION_CONFLICTS)).status != "UNSAT":
                return claim
            circuits.exclude(claim.core)
        return Claim()
