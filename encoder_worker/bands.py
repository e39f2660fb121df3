"""Bands in the order encoding (Crawford and Baker, 1994; Tamura and others, 2009).

Each choice gets a ladder, and each band a variable p for the side that its two values lie on:

    p and A >= t  imply  B >= high(t)        not p and A <= t  imply  B < low(t)

Exactly one value of a choice is true, so every new variable follows from the old ones. Proofs rely
on the order of the clauses, and on a new variable standing first in those that define it.
"""

import numpy as np

from amobus.formula.rows import Ints, Rows, spans
from amobus.wire.bands import TRUE, Bands, without_constants
from amobus.wire.messages import Template


def templates(bands: Bands) -> tuple[Template, Template]:
    """The new ladders, and then the bands, which count those rungs among their members."""
    members = len(bands.given) + bands.new_rungs
    sides, count = _sides(bands, members)
    clauses = Rows.join([*_band_clauses(bands, sides), *_matching_clauses(bands), _outside(bands)])
    ladders = Template(len(bands.given), bands.new_rungs, _ladders(bands))
    return ladders, Template(members, count, clauses)


def _ladders(bands: Bands) -> Rows:
    sizes = bands.choices.sizes * bands.needs_rungs
    choices, places = Rows(sizes).row_of_each_literal(), spans(np.zeros_like(sizes), sizes)
    value = bands.value(choices, places)
    below, up_to = -bands.at_least(choices, places), -bands.at_least(choices, places + 1)
    steps = [(up_to, -value), (up_to, -below), (-up_to, value, below), (-value, -below)]
    return Rows.join([without_constants(*step) for step in steps])


def _sides(bands: Bands, last: int) -> tuple[Ints, int]:
    """For each row, and their number. A precedence has only one side, and needs no variable."""
    starts, sizes = bands.rows.starts, bands.rows.sizes
    never_below = bands.event.lows[starts + sizes - 1] == 0
    never_above = bands.event.highs[starts] == bands.choices.sizes[bands.second[starts]]
    has_two = ~(never_below | never_above)
    sides = np.where(has_two, last + np.cumsum(has_two), np.where(never_below, TRUE, -TRUE))
    return np.repeat(sides.astype(np.int32), sizes), int(has_two.sum())


def _band_clauses(bands: Bands, sides: Ints) -> list[Rows]:
    """Where an end of the interval stands still, one row's clause implies the next one's."""
    lows, highs, places = bands.event.lows, bands.event.highs, bands.places
    rises = (places == 0) | (highs > np.roll(highs, 1))
    will_rise = (np.roll(places, -1) == 0) | (lows < np.roll(lows, -1))
    above = (-sides, -bands.at_least(bands.first, places), bands.second_at_least(highs))
    below = (sides, bands.at_least(bands.first, places + 1), -bands.second_at_least(lows))
    return [
        without_constants(*(column[rises] for column in above)),
        without_constants(*(column[will_rise] for column in below)),
    ]


def _matching_clauses(bands: Bands) -> list[Rows]:
    values, choices, places = bands.matched()
    partners = np.where(places < 0, -TRUE, bands.value(choices, places))
    return [without_constants(-values, partners), without_constants(values, -partners)]


def _outside(bands: Bands) -> Rows:
    """It propagates backwards too: a task with few starts left surely runs at some times."""
    literals, choices, lows, highs = bands.intervals()
    below, above = -bands.at_least(choices, lows), bands.at_least(choices, highs)
    return without_constants(-literals, below, above)
