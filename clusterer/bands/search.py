"""Finds the bands of a whole graph, and takes their mutexes before any clique can."""

import numpy as np

from amobus.formula.rows import Ints, Longs, Rows, ints, joined
from amobus.wire.messages import BandEvent
from clusterer.bands._blocks import Blocks
from clusterer.bands.choices import Choice, find_choices
from clusterer.graph._graph import Graph

_LEAST_CREDIT = 1_000_000  # Steps for clauses that turn out to be no choices, and one an edge.
_MOST_VALUES = 2**23  # Over all bands, so that their clauses fit into one message.


class BandSearch:
    def __init__(self, graph: Graph, clauses: Rows) -> None:
        self._blocks = blocks = Blocks(graph)
        self._choices = find_choices(clauses, blocks, _LEAST_CREDIT + graph.edges)
        self._found = self._classify(self._choices)
        *_, banded, other = self._found
        if len(unordered := np.flatnonzero(other > banded).tolist()):
            choices = self._choices.copy()
            for number in (number for number in unordered if not choices[number].rungs):
                values = ints(choices[number].values)[blocks.order(number)]
                choices[number] = choices[number]._replace(values=values.tolist())
            if (found := self._classify(choices))[-2].sum() > banded.sum():
                self._choices, self._found = choices, found

    @property
    def banded_edges(self) -> int:
        return int(self._found[-2].sum()) // 2

    def take(self) -> tuple[BandEvent | None, int]:
        """The bands, and how many edges they now own."""
        bands, lows, highs, matchings, partners, *_ = self._found
        sizes = ints(len(choice.values) for choice in self._choices)
        kept = int(np.searchsorted(np.cumsum(sizes[bands[0::2]]), _MOST_VALUES))
        if not kept:
            return None, 0
        bands, rows = bands[: 2 * kept], sizes[bands[0 : 2 * kept : 2]].sum()
        sides = np.maximum(bands, ~bands)
        is_used = np.bincount(sides, minlength=len(sizes)) > 0
        # A matching is worth no ladder of its own.
        is_matched = is_used[matchings[0::2]] & is_used[matchings[1::2]]
        partners = Rows(sizes[matchings[0::2]], partners).select(is_matched).literals
        numbers = np.cumsum(is_used, dtype=np.int32) - 1
        matchings, sides = numbers[matchings[np.repeat(is_matched, 2)]], numbers[sides]
        used = [choice for choice, wanted in zip(self._choices, is_used, strict=True) if wanted]
        self._blocks.choose(choices := Rows.of(choice.values for choice in used))
        intervals = self._blocks.claim_intervals(ints(n for n, c in enumerate(used) if not c.rungs))
        event = BandEvent(
            choices=choices,
            rungs=Rows.of(choice.rungs for choice in used),
            pairwise=ints(number for number, choice in enumerate(used) if choice.is_pairwise),
            bands=np.where(bands < 0, ~sides, sides),
            lows=lows[:rows],
            highs=highs[:rows],
            matchings=matchings,
            partners=partners,
            intervals=intervals,
        )
        in_intervals = int((intervals[3::4] - intervals[2::4]).sum())
        pairs = joined([sides, matchings, np.repeat(event.pairwise, 2)])
        return event, in_intervals + self._blocks.claim(_partners(pairs, len(used)))

    def _classify(self, choices: list[Choice]) -> tuple[Ints, Ints, Ints, Ints, Ints, Longs, Longs]:
        self._blocks.choose(Rows.of(choice.values for choice in choices))
        return self._blocks.classify()


def _partners(pairs: Ints, count: int) -> Rows:
    others = pairs.reshape(-1, 2)[:, ::-1].ravel()
    return Rows(np.bincount(pairs, minlength=count).astype(np.int32), others[np.argsort(pairs)])
