"""The ways to a model of the least cost. They share each model and bound as they find it."""

from solver_worker.strategies.interface import Strategy
from solver_worker.strategies.optimisers.ladder import GoalRungs, Rungs
from solver_worker.strategies.optimisers.searches import (
    BranchAndBound,
    BranchAndCut,
    Cores,
    Improve,
    PlainCores,
    Walk,
)

# As in STRATEGIES.
OPTIMISERS: dict[str, type[Strategy]] = {
    kind.name: kind
    for kind in (Cores, PlainCores, Walk, BranchAndCut, BranchAndBound, Improve, Rungs, GoalRungs)
}
