"""If symmetries map all open literals of a clause to each other, any one of them may be true."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from amobus.formula.rows import Ints, Longs, Rows
from solver_worker.analysis.problem import Problem
from solver_worker.checking.strengthening import Fixing, Symmetry
from solver_worker.symmetry._refinement import Refiner

# Clauses tried for one fixing. Equal colours promise no symmetry, and a search can miss one.
_TRIES = 16
_PROBE_STEPS = 2_000_000


@dataclass(frozen=True, eq=False)
class _Found:
    moved: Ints
    images: Ints
    image_of: dict[int, int]
    in_input_numbers: Symmetry


def fix_choices(problem: Problem, seconds: float) -> list[Fixing]:
    deadline, fixer = time.process_time() + seconds, _Fixer(problem)
    fixings: list[Fixing] = []
    while not fixer.propagator.contradictory and (fixing := fixer.fix_one(deadline)):
        fixings.append(fixing)
    return fixings


class _Fixer:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.propagator = problem, problem.propagator()
        clauses = _without_repeats(problem.clauses)
        self._refiner = Refiner(clauses, problem.mutexes)
        # Fixing a literal of a mutex would spend a symmetry to gain next to nothing. "True or
        # false" is a choice too, and the last resort: parity constraints have such symmetries.
        either_way = Rows.uniform(np.arange(problem.literal_count, dtype=np.int32), 2)
        self._choices = Rows.join([clauses.select(clauses.sizes > 2), either_way])
        self._found: list[_Found] = []

    def fix_one(self, deadline: float) -> Fixing | None:
        values = self.propagator.values()
        colours = self._refiner.colours(np.flatnonzero(values > 0).astype(np.int32))
        self._found = [f for f in self._found if (values[f.moved] == values[f.images]).all()]
        for literals in self._candidates(values, colours):
            if (used := self._connect(literals, deadline)) is not None:
                self.propagator.assume(literals[0])
                literal = int(self._problem.restore(np.array(literals[:1], np.int32))[0])
                return Fixing(literal, [found.in_input_numbers for found in used])
        return None

    def _candidates(self, values: Ints, colours: Ints) -> Iterator[list[int]]:
        """The open literals of clauses in which those have one colour, the most promising first.

        That is the clause that earlier fixings have narrowed most, so that fixings go on down one
        matrix or clique. Then it is the longest, and then the one that narrows most of its rivals.
        """
        whole = self._choices.select(self._choices.all(values[self._choices.literals] <= 0))
        rows = whole.keep(values[whole.literals] == 0)
        first = colours[rows.literals[rows.starts]]
        uniform = np.flatnonzero(rows.all(colours[rows.literals] == np.repeat(first, rows.sizes)))
        # Clauses of one size and colour are most likely images of each other.
        kinds = first[uniform].astype(np.int64) << 32 | whole.sizes[uniform]
        unlike = uniform[np.unique(kinds, return_index=True)[1]]
        narrowed = whole.sizes - rows.sizes
        rivals = uniform[narrowed[uniform] == narrowed[uniform].max(initial=0)]
        reach = self._reach(rows.literals[rows.starts[unlike]], rows.take(rivals).literals)
        best = np.lexsort((reach, rows.sizes[unlike], narrowed[unlike]))[::-1][:_TRIES]
        return iter(rows.take(unlike[best]))

    def _reach(self, probes: Ints, literals: Ints) -> Longs:
        """How many of the literals each probe makes false."""
        wanted = np.zeros(self._problem.literal_count, np.bool_)
        wanted[literals] = True
        pairs, _ = self.propagator.probe(np.unique(probes), wanted, _PROBE_STEPS)
        return np.bincount(pairs[0::2], minlength=len(wanted))[probes]

    def _connect(self, literals: list[int], deadline: float) -> list[_Found] | None:
        """Symmetries that link all the literals. As a chain, most outlast fixing the first."""
        part_of = {literal: {literal} for literal in literals}
        used: list[_Found] = []

        def link(found: _Found) -> None:
            for literal in found.image_of.keys() & part_of.keys():
                part, other = part_of[literal], part_of.get(found.image_of[literal])
                if other and other is not part:
                    part |= other
                    part_of.update(dict.fromkeys(other, part))
                    if not used or used[-1] is not found:
                        used.append(found)

        for found in self._found:
            link(found)
        for source, target in pairwise(literals):
            if time.process_time() > deadline:
                return None
            if part_of[source] is not part_of[target]:
                if not (new := self._search(source, target)):
                    return None
                link(new)
        return used

    def _search(self, source: int, target: int) -> _Found | None:
        if not (symmetry := self._refiner.symmetry(source, target)):
            return None
        moved, images = symmetry
        restore = self._problem.restore
        self._found.append(
            _Found(
                moved, images, _mapping(moved, images), _mapping(restore(moved), restore(images))
            )
        )
        return self._found[-1]


def _mapping(keys: Ints, values: Ints) -> dict[int, int]:
    return dict(zip(keys.tolist(), values.tolist(), strict=True))


def _without_repeats(clauses: Rows) -> Rows:
    """A repeated clause or literal would hide symmetries, and so would a tautology."""
    clauses = clauses.distinct()
    variables = Rows(clauses.sizes, clauses.literals >> 1).distinct()
    return clauses.select(variables.sizes == clauses.sizes).canonical()
