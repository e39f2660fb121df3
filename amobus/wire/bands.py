"""What a band event stands for, and the local numbers in which its clauses are written.

The values of its choices come first, then the rungs that the input has, the literals of its
intervals, and the new rungs.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from amobus.formula.limits import MAX_VARIABLE
from amobus.formula.rows import Integers, Ints, Longs, Mask, Rows, joined, spans
from amobus.wire.messages import BandEvent

TRUE = MAX_VARIABLE  # A constant among local literals.


class Bands:
    """A *row* is one value of a band's first choice, with the interval that it excludes."""

    def __init__(self, event: BandEvent) -> None:
        self.event, self.choices = event, event.choices
        self.given = joined([event.choices.literals, event.rungs.literals, event.intervals[0::4]])
        self.needs_rungs: Mask = event.rungs.sizes == 0
        self.new_rungs = int((self.choices.sizes[self.needs_rungs] - 1).sum())
        first, second = event.bands[0::2], event.bands[1::2]
        self.rows = Rows(self.choices.sizes[first], event.lows)
        band = self.rows.row_of_each_literal()
        self.first, self.second = first[band], np.maximum(second, ~second)[band]
        self.places: Longs = np.arange(len(band)) - self.rows.starts[band]
        self._falls: Mask = second[band] < 0

    def __len__(self) -> int:
        return len(self.rows)

    def value(self, choices: Integers, places: Integers) -> Ints:
        return (1 + self.choices.starts[choices] + places).astype(np.int32)

    def at_least(self, choices: Integers, places: Integers) -> Ints:
        """Literals that say that each choice's true value is at this place or a later one."""
        rungs = np.where(places == 0, -TRUE, self._first_rungs[choices] + places - 1)
        return -np.where(places == self.choices.sizes[choices], TRUE, rungs).astype(np.int32)

    def second_at_least(self, places: Integers) -> Ints:
        """Of each row's second choice, in the order in which the band rises."""
        places = np.where(self._falls, self.choices.sizes[self.second] - places, places)
        literals = self.at_least(self.second, places)
        return np.where(self._falls, -literals, literals)

    def matched(self) -> tuple[Ints, Ints, Ints]:
        """For each value of a matching's first choice: it, the second choice, and its partner."""
        first, second = self.event.matchings[0::2], self.event.matchings[1::2]
        sizes = self.choices.sizes[first]
        values = (1 + spans(self.choices.starts[first], sizes)).astype(np.int32)
        return values, np.repeat(second, sizes), self.event.partners

    def intervals(self) -> tuple[Ints, Ints, Ints, Ints]:
        """As the event has them, but with local literals."""
        _, choices, lows, highs = self.event.intervals.reshape(-1, 4).T
        literals = np.arange(len(self.given) - len(lows), len(self.given), dtype=np.int32) + 1
        return literals, choices, lows, highs

    def mutexes(self) -> Iterator[Ints]:
        """All that it owns, as flat pairs of the input's literals."""
        event, sizes = self.event, self.choices.sizes
        yield self.choices.take(event.pairwise).pairs()
        lows = np.where(self._falls, sizes[self.second] - event.highs, event.lows)
        values = self.value(self.first, self.places)
        yield self._excluded(values, self.second, lows, event.highs - event.lows)
        values, seconds, lows, highs = self.intervals()
        yield self._excluded(values, seconds, lows, highs - lows)
        values, seconds, partners = self.matched()
        yield self._excluded(values, seconds, np.zeros_like(partners), np.maximum(partners, 0))
        yield self._excluded(values, seconds, partners + 1, sizes[seconds] - partners - 1)

    def _excluded(self, values: Ints, choices: Ints, lows: Ints, counts: Ints) -> Ints:
        others = spans(self.choices.starts[choices] + lows, counts)
        return self.given.take(np.column_stack([np.repeat(values - 1, counts), others]).ravel())

    @cached_property
    def _first_rungs(self) -> Longs:
        new = Rows((self.choices.sizes - 1) * self.needs_rungs).starts + len(self.given)
        old = self.event.rungs.starts + len(self.choices.literals)
        return 1 + np.where(self.needs_rungs, new, old)


def without_constants(*columns: Ints) -> Rows:
    """The clauses that have one literal from each column."""
    matrix = np.column_stack(columns)
    rows = Rows.uniform(matrix[(matrix != TRUE).all(axis=1)], len(columns))
    return rows.keep(rows.literals != -TRUE)
