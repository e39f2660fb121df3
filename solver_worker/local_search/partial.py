"""A walk gives each choice a value with no conflict among them, and a CDCL solver does the rest."""

import time
from array import array

import numpy as np

from amobus.formula.numbering import Variables, signed
from amobus.formula.rows import Ints, Rows
from amobus.sums.bounds import Bounds
from solver_worker.analysis._graph import disjoint_rows
from solver_worker.analysis._propagator import Propagator
from solver_worker.analysis.problem import Problem
from solver_worker.local_search._partial import PartialWalker
from solver_worker.solvers.opening import open_solver
from solver_worker.solvers.table import SOLVERS, STRONGEST_INCREMENTAL

_WORK_PER_TURN = 2**22
# Where the other clauses turn down this many assignments, they are the hard part.
_COMPLETIONS = 3
_MOST_VARIABLES, _FEW_WAITING = 0.9, 0.125
_COMPLETION_CONFLICTS = 2000
_WORK_PER_SQUARED_VALUE = 2**12  # A small formula that is not satisfied by then never will be.


def search_partial(
    problem: Problem, bounds: Bounds, seed: int, seconds: float
) -> tuple[Ints | None, bool]:
    """The true literals of a model, and whether more local search looks worth its time."""
    deadline, search = time.process_time() + seconds, PartialSearch(problem, bounds, seed)
    while not search.is_spent and time.process_time() < deadline:
        if (true := search.turn(_WORK_PER_TURN)) is not None:
            return true, True
    return None, search.is_near


class PartialSearch:
    def __init__(self, problem: Problem, bounds: Bounds, seed: int) -> None:
        self._problem, self._bounds, self._propagator = problem, bounds, problem.propagator()
        choices = _choices(problem, self._propagator)
        self._walker = PartialWalker(problem.mutexes, choices, self._propagator.values(), seed)
        self._choices, self._fewest_waiting = len(choices), len(choices)
        open_variables = (self._propagator.values() == 0).sum() // 2
        self._holds_most = bool(len(choices.literals) > _MOST_VARIABLES * open_variables)
        self._completions = 0 if self._propagator.contradictory else _COMPLETIONS
        self._work_left = _WORK_PER_SQUARED_VALUE * len(choices.literals) ** 2

    @property
    def is_spent(self) -> bool:
        return self._work_left < 0 or not self._completions

    @property
    def is_near(self) -> bool:
        """The formula is little but its choices, and few of them were left waiting."""
        return self._holds_most and self._fewest_waiting <= _FEW_WAITING * self._choices

    def turn(self, work: int) -> Ints | None:
        if self.is_spent:
            return None
        waiting = self._walker.walk(work)
        self._fewest_waiting = min(self._fewest_waiting, waiting)
        if waiting:
            self._work_left -= work
            return None
        true = None
        if self._propagator.enter(self._walker.chosen_values()):
            true = completed(self._problem, self._propagator, self._bounds)
        self._propagator.leave()
        self._walker.evict_all()
        self._completions -= 1
        return None if true is None else self._problem.restore(true)


def _choices(problem: Problem, propagator: Propagator) -> Rows:
    """Clauses that share no variable, the longest first."""
    clauses = Rows(*propagator.open_clauses()[:2])
    clauses = clauses.take(np.argsort(-clauses.sizes, kind="stable"))
    variables = clauses.map(lambda literals: literals >> 1)
    return clauses.select(disjoint_rows(variables, len(problem.variables)))


def completed(problem: Problem, propagator: Propagator, bounds: Bounds) -> Ints | None:
    """The solver gets only what propagation has left open. It counts variables from 1."""
    values = propagator.values()
    true, undecided = (np.flatnonzero(values == value).astype(np.int32) for value in (1, 0))
    near = problem.mutexes.take(undecided)
    pairs = np.column_stack([np.repeat(undecided, near.sizes), near.literals])
    pairs = pairs[(values[near.literals] == 0) & (pairs[:, 0] < near.literals)]
    left = [Rows(*propagator.open_clauses()[:2]), Rows.uniform(pairs ^ 1, 2), Rows.uniform(true, 1)]
    formula = [rows.map(signed) for rows in left]
    count = len(problem.variables)
    numbered = Variables.following(count)._replace(rename=lambda x: signed(problem.indices(x)))
    solver = open_solver(SOLVERS[STRONGEST_INCREMENTAL])
    solver.load(
        array("i", Rows.join([*formula, *bounds.encoded().clauses(numbered)]).tokens().tobytes())
    )
    verdict, model = solver.solve([], _COMPLETION_CONFLICTS)
    found = np.array(model[:count], np.int32)
    return 2 * found[found > 0] - 2 if verdict else None
