"""If symmetries map all open literals of a clause to each other, any one of them may be true."""

import time

import numpy as np

from amobus.formula.rows import Ints, Longs, Rows, marked
from solver_worker.analysis.problem import Problem, are_tautologies
from solver_worker.checking.strengthening import Fixing
from solver_worker.symmetry._refinement import Refiner
from solver_worker.symmetry.orbits import Orbits

# Clauses tried for one fixing. Equal colours promise no symmetry, and a search can miss one.
_TRIES = 16
_PROBE_STEPS = 2_000_000


def fix_choices(problem: Problem, seconds: float) -> list[Fixing]:
    deadline, fixer = time.process_time() + seconds, _Fixer(problem)
    fixings: list[Fixing] = []
    if not fixer.settle():
        return fixings
    while not fixer.propagator.contradictory and (fixing := fixer.fix_one(deadline)):
        fixings.append(fixing)
    return fixings


class _Fixer:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.propagator = problem, problem.propagator()
        self._clauses = _without_repeats(problem.clauses)
        self._refiner = Refiner(self._clauses, problem.mutexes)
        self._orbits = Orbits(problem, self._refiner)
        self._is_apart = np.zeros(problem.literal_count, np.bool_)

    def settle(self) -> bool:
        """Colours only ever split, so this gives up as soon as no choice has a single colour."""
        values = self.propagator.values()
        while not self._refiner.settle():
            if not len(self._choices(values, self._refiner.colours())):
                return False
        return True

    def fix_one(self, deadline: float) -> Fixing | None:
        values = self.propagator.values()
        true, is_first = values > 0, not self._is_apart.any()
        self._orbits.keep_values(values)
        self._refiner.set_apart(np.flatnonzero(true & ~self._is_apart).astype(np.int32))
        self._is_apart = true
        if (fixing := self._fix_any(values, deadline)) or is_first:
            return fixing
        # Refining step by step is cheap, but hides the symmetries that exchange two steps.
        stepwise = len(np.unique(self._refiner.colours()))
        self._refiner.reset()
        self._refiner.set_apart(np.flatnonzero(true).astype(np.int32))
        is_coarser = len(np.unique(self._refiner.colours())) < stepwise
        return self._fix_any(values, deadline) if is_coarser else None

    def _fix_any(self, values: Ints, deadline: float) -> Fixing | None:
        for literals in self._candidates(values):
            if found := self._orbits.fixing(literals, deadline):
                literal, fixing = found
                self.propagator.assume(literal)
                return fixing
        return None

    def _candidates(self, values: Ints) -> Rows:
        """The open literals of clauses in which those have one colour, the most promising first.

        That is the clause that earlier fixings have narrowed most, so that fixings go on down one
        matrix or clique. Then it is the longest, and then the one that narrows most of its rivals.
        """
        colours = self._refiner.colours()
        whole = self._choices(values, colours)
        rows = whole.keep(values[whole.literals] == 0)
        first = rows.literals[rows.starts]
        # Clauses of one size and colour are most likely images of each other.
        kinds = colours[first].astype(np.int64) << 32 | whole.sizes
        unlike = np.unique(kinds, return_index=True)[1]
        narrowed = whole.sizes - rows.sizes
        rivals = rows.select(narrowed == narrowed.max(initial=0))
        reach = self._reach(first[unlike], rivals.literals)
        # What is left of three literals is mostly a mutex, so it waits for the longer clauses.
        progress = np.where(whole.sizes > 3, narrowed, 0)
        ranks = (reach, narrowed[unlike], rows.sizes[unlike], progress[unlike])
        best = np.lexsort(ranks)[::-1][:_TRIES]
        return rows.take(unlike[best])

    def _choices(self, values: Ints, colours: Ints) -> Rows:
        # Fixing a literal of a mutex would spend a symmetry to gain next to nothing. "True or
        # false" is a choice too, and the last resort: parity constraints have such symmetries.
        places = self._refiner.uniform_clauses(values)
        clauses = self._clauses.take(places[self._clauses.sizes[places] > 2])
        either_way = np.repeat((colours[0::2] == colours[1::2]) & (values[0::2] == 0), 2)
        return Rows.join([clauses, Rows.uniform(np.flatnonzero(either_way).astype(np.int32), 2)])

    def _reach(self, probes: Ints, literals: Ints) -> Longs:
        """How many of the literals each probe makes false."""
        wanted = marked(literals, self._problem.literal_count)
        pairs, _ = self.propagator.probe(np.unique(probes), wanted, _PROBE_STEPS)
        return np.bincount(pairs[0::2], minlength=len(wanted))[probes]


def _without_repeats(clauses: Rows) -> Rows:
    """A repeated clause or literal would hide symmetries, and so would a tautology."""
    clauses = clauses.canonical()
    # The rows are sorted, so the literals of one variable are neighbours.
    variables, rows = clauses.literals >> 1, clauses.row_of_each_literal()
    if not ((variables[1:] == variables[:-1]) & (rows[1:] == rows[:-1])).any():
        return clauses
    clauses = clauses.distinct()
    return clauses.select(~are_tautologies(clauses)).canonical()
