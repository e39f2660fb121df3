"""Shows that literals lie in one orbit, with few searches and with symmetries that last.

Take n interchangeable rows. One search finds the swap s of the first two, and another the rotation
r that moves each row to the next. The conjugates r s r^-1, r^2 s r^-2, ... are the swaps of all
other neighbours. Fixing a literal at an end of that chain breaks one swap, and the rest last.
"""

import time
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from amobus.formula.rows import Ints, ints
from solver_worker.analysis.problem import Problem
from solver_worker.checking.strengthening import Fixing, Symmetry
from solver_worker.symmetry._refinement import Refiner

# With fewer links missing, a search for each is no dearer than one for a rotation.
_LEAST_GAPS = 4


@dataclass(frozen=True, eq=False)
class _Permutation:
    problem: Problem
    moved: Ints
    images: Ints

    @cached_property
    def in_input_numbers(self) -> Symmetry:
        """The same object each time, by which the checker knows what it has seen."""
        moved, images = self.problem.restore(self.moved), self.problem.restore(self.images)
        return dict(zip(moved.tolist(), images.tolist(), strict=True))


class _Links:
    """Which of some literals are known to share an orbit, and by which symmetries."""

    def __init__(self, literals: list[int], literal_count: int) -> None:
        self._part_of = {literal: {literal} for literal in literals}
        self._is_member = np.zeros(literal_count, np.bool_)
        self._is_member[literals] = True
        self.used: list[_Permutation] = []
        self.movers: Counter[int] = Counter()  # How many of those move each literal.
        self.gaps = len(literals) - 1

    def are_linked(self, first: int, second: int) -> bool:
        return self._part_of[first] is self._part_of[second]

    def add(self, symmetry: _Permutation) -> None:
        inside = self._is_member[symmetry.moved] & self._is_member[symmetry.images]
        moved, gaps = symmetry.moved[inside].tolist(), self.gaps
        for literal, image in zip(moved, symmetry.images[inside].tolist(), strict=True):
            if not self.are_linked(literal, image):
                small, large = sorted((self._part_of[literal], self._part_of[image]), key=len)
                large |= small
                self._part_of.update(dict.fromkeys(small, large))
                self.gaps -= 1
        if self.gaps < gaps:
            self.used.append(symmetry)
            self.movers.update(moved)


class Orbits:
    def __init__(self, problem: Problem, refiner: Refiner) -> None:
        self._problem, self._refiner = problem, refiner
        self._known: list[_Permutation] = []

    def keep_values(self, values: Ints) -> None:
        """Forgets the symmetries that do not."""
        self._known = [s for s in self._known if (values[s.moved] == values[s.images]).all()]

    def fixing(self, literals: list[int], deadline: float) -> tuple[int, Fixing] | None:
        """If they share an orbit: the literal that breaks the fewest links, and its reason."""
        links, rotation = self._links(literals, self._known), None
        may_rotate = links.gaps >= _LEAST_GAPS
        for place, (source, target) in enumerate(pairwise(literals)):
            if time.process_time() > deadline:
                return None
            if links.are_linked(source, target):
                continue
            if not (found := self._search([source], [target])):
                return None
            self._known.append(found)
            links.add(found)
            if may_rotate and links.gaps:
                ring, may_rotate = literals[place:] + literals[:place], False
                if rotation := self._search(ring, ring[1:] + ring[:1]):
                    chain = self._conjugates(found, rotation, len(ring) - 2)
                    self._known += chain
                    links = self._links(literals, [found, *chain])
        literal = min(literals, key=links.movers.__getitem__)
        return literal, Fixing(
            int(self._problem.restore(ints([literal]))[0]),
            [symmetry.in_input_numbers for symmetry in links.used],
            rotation.in_input_numbers if rotation else {},
            self._problem.restore(ints(literals)).tolist(),
        )

    def _links(self, literals: list[int], symmetries: list[_Permutation]) -> _Links:
        links = _Links(literals, self._problem.literal_count)
        for symmetry in symmetries:
            if links.gaps:
                links.add(symmetry)
        return links

    def _search(self, sources: list[int], targets: list[int]) -> _Permutation | None:
        found = self._refiner.symmetry(ints(sources), ints(targets))
        return _Permutation(self._problem, *found) if found else None

    def _conjugates(self, last: _Permutation, by: _Permutation, count: int) -> list[_Permutation]:
        image_of = np.arange(self._problem.literal_count, dtype=np.int32)
        image_of[by.moved] = by.images
        chain = []
        for _ in range(count):
            last = _Permutation(self._problem, image_of[last.moved], image_of[last.images])
            chain.append(last)
        return chain
