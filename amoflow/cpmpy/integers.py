"""An integer as literals. It has two views, and each is made only when a constraint needs it."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amobus.formula.rows import Ints, Mask, Wholes, ints
from amoflow.cpmpy.formula import FALSE, TRUE, Formula

_LARGEST_PAIRWISE = 6
_ages = itertools.count()


def exact(values: NDArray[Any], factor: int = 1) -> Wholes:
    """Times the factor, in a type in which a few sums or one product do not overflow."""
    largest = max(-int(values.min()), int(values.max()), 1) * abs(factor)
    result: Wholes = values.astype(np.int64 if largest < 2**31 else object) * factor
    return result


class Integer:
    def __init__(self, formula: Formula, values: NDArray[Any], literal: int = 0) -> None:
        """The values rise. With two, the literal may be given that stands for the second."""
        self.formula, self.values, self.age = formula, exact(values), next(_ages)
        self.low, self.high, self.size = int(values[0]), int(values[-1]), len(values)
        self._ladder: Ints | None = ints([TRUE, literal, FALSE]) if literal else None
        self._choice: Ints | None = None

    @property
    def has_ladder(self) -> bool:
        return self._ladder is not None

    @property
    def has_choice(self) -> bool:
        return self._choice is not None

    @property
    def ladder(self) -> Ints:
        """Entry i says that it has the i-th value or a later one. The last is for no value."""
        if self._ladder is None:
            self._ladder = self._make_ladder()
        return self._ladder

    @property
    def choice(self) -> Ints:
        """A literal for each value, of which exactly one is true."""
        if self._choice is None:
            self._choice = self._make_choice()
        return self._choice

    def at_least(self, value: int) -> int:
        if not self.low < value <= self.high:
            return TRUE if value <= self.low else FALSE
        if value == self.high and not self.has_ladder and self.has_choice:
            return int(self.choice[-1])
        return int(self.ladder[self.values.searchsorted(value)])

    def equals(self, value: int) -> int:
        place = self.values.searchsorted(value) if self.low <= value <= self.high else 0
        return int(self.choice[place]) if self.values[place] == value else FALSE

    def equals_each(self, values: Wholes) -> Ints:
        places = np.minimum(self.values.searchsorted(values), self.size - 1)
        return np.where(self.values[places] == values, self.choice[places], FALSE)

    def spelling(self, value: int) -> list[int]:
        """Its literals or their negations, as they are for that value."""
        views = []
        if self.has_choice:
            views.append(np.where(self.values == value, self.choice, -self.choice))
        if self.has_ladder or not views:
            views.append(np.where(self.values <= value, self.ladder[:-1], -self.ladder[:-1])[1:])
        return [literal for view in views for literal in view.tolist()]

    def value_in(self, is_true: Mask) -> int:
        """The mask is by literal, with the negative ones from its end."""
        if self._ladder is not None:
            return int(self.values[is_true[self._ladder].sum() - 1])
        return (
            self.low if self._choice is None else int(self.values[is_true[self._choice].argmax()])
        )

    def _make_ladder(self) -> Ints:
        choice = self._choice
        if choice is None or self.size == 1:
            rungs = self.formula.fresh(self.size - 1)
        else:  # Both views have a literal for each end.
            inner = self.formula.fresh(max(self.size - 3, 0))
            rungs = ints([-choice[0], *inner, choice[-1]][: self.size - 1])
        ladder = np.concatenate([ints([TRUE]), rungs, ints([FALSE])])
        if self.size > 2:
            self.formula.require_each(-ladder[2:-1], ladder[1:-2])
            if choice is not None:
                self._channel(ladder, choice)
        return ladder

    def _make_choice(self) -> Ints:
        formula = self.formula
        if self.size <= 2:
            return ints([-self.ladder[1], self.ladder[-2]][: self.size])
        if (ladder := self._ladder) is not None:
            choice = np.concatenate([-ladder[1:2], formula.fresh(self.size - 2), ladder[-2:-1]])
            self._channel(ladder, choice)
        else:
            at_most_one(formula, choice := formula.fresh(self.size))
        formula.add_clause(choice.tolist())
        return choice

    def _channel(self, ladder: Ints, choice: Ints) -> None:
        value, reached, passed = choice[1:-1], ladder[1:-2], ladder[2:-1]
        self.formula.require_each(-value, np.array([reached, -passed]))
        self.formula.require_each(value, -reached, passed)


class Image(Integer):
    """A function of one integer. It has that one's literals wherever it can."""

    def __init__(self, source: Integer, images: Wholes) -> None:
        values, self._places = np.unique(images, return_inverse=True)
        super().__init__(source.formula, values)
        self._source, steps = source, np.diff(self._places)
        self._direction = 1 if (steps >= 0).all() else -1 if (steps <= 0).all() else 0

    @property
    def has_ladder(self) -> bool:
        return self._source.has_ladder if self._direction else super().has_ladder

    @property
    def has_choice(self) -> bool:
        return self._source.has_choice

    def value_in(self, is_true: Mask) -> int:
        place = self._source.values.searchsorted(self._source.value_in(is_true))
        return int(self.values[self._places[place]])

    def _make_ladder(self) -> Ints:
        if not (way := self._direction):
            _ = self.choice
            return super()._make_ladder()
        firsts = self._places[::way].searchsorted(np.arange(self.size + 1))
        ladder: Ints = (way * self._source.ladder[::way])[firsts]
        return ladder

    def _make_choice(self) -> Ints:
        given, counts = self._source.choice[np.argsort(self._places)], np.bincount(self._places)
        if len(given) == self.size or self.size == 1:
            return given if self.size > 1 else ints([TRUE])
        parts = [part.tolist() for part in np.split(given, np.cumsum(counts[:-1]))]
        if self.size > 2:
            self.formula.require(*(choice := [*map(self.formula.any_of, parts)]))
            return ints(choice)
        fewer, more = sorted(parts, key=len)
        name = self.formula.any_of(fewer)
        self.formula.require_each(-name, -ints(more))
        self.formula.require(name, *more)
        return ints([name, -name] if fewer is parts[0] else [-name, name])


def at_most_one(formula: Formula, literals: Ints) -> None:
    if len(literals) <= _LARGEST_PAIRWISE:
        for first, second in itertools.combinations(literals.tolist(), 2):
            formula.require(-first, -second)
    elif (abs(literals) != TRUE).all():
        formula.add_at_most_one(literals.tolist())
    else:
        formula.at_most(((1, literal) for literal in literals.tolist()), 1)
