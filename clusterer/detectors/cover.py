"""The default detector: a greedy clique cover that depends on the graph, not on arrival order.

This file decides when to cover the whole graph anew and how much work a pass may do.
_greedy.pyx holds the pass itself.
"""

import numpy as np

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows, joined
from clusterer.detectors._greedy import Greedy
from clusterer.detectors.interface import Change, Detector

# Covering anew after each such growth keeps the total within a constant factor of one pass.
GROWTH_BEFORE_FULL_PASS = 1.25
# Bounds the retired pieces that an edition carries.
RETIRED_PAIRS_PER_MUTEX = 4

# A pass earns steps edge by edge and searches only while in credit. On an awkward graph it so
# leaves pairs as they are instead of stalling.
STEPS_PER_EDGE = 100
STEPS_PER_FULL_PASS = 200_000_000
STEPS_PER_PARTIAL_PASS = 20_000_000

_LITERALS_PER_BLOCK = 2**16


class CoverDetector(Detector):
    lines_up = True

    def __init__(self) -> None:
        self._blocks: list[Ints] = []  # Every mutex, for the next full pass.
        self._loose: list[Ints] = []  # Small arrivals, not yet joined into a block.
        self._unsettled: list[Ints] = []
        self._loose_literals = self._literals = self._literals_at_full_pass = 0
        self._numbering, self._graph = Numbering(), Greedy()

    def add(self, mutexes: Ints) -> None:
        self._unsettled.append(mutexes)
        self._literals += len(mutexes)
        self._loose.append(mutexes)
        self._loose_literals += len(mutexes)
        if self._loose_literals >= _LITERALS_PER_BLOCK:
            self._blocks.append(mutexes if len(self._loose) == 1 else joined(self._loose))
            self._loose, self._loose_literals = [], 0

    def settle(self, restart: bool = False) -> Change:
        restart = (
            restart
            or self._literals >= GROWTH_BEFORE_FULL_PASS * self._literals_at_full_pass
            or self._graph.retired_pairs > RETIRED_PAIRS_PER_MUTEX * self._graph.edges
        )
        if restart:
            blocks, steps = [*self._blocks, joined(self._loose)], STEPS_PER_FULL_PASS
            # Ties go by node number, so the numbers must not depend on arrival order.
            self._numbering, self._graph = Numbering.ascending(blocks), Greedy()
            self._literals_at_full_pass = self._literals
        else:
            blocks, steps = [joined(self._unsettled)], STEPS_PER_PARTIAL_PASS
        self._unsettled = []
        for block in blocks:
            nodes = 2 * self._numbering.assign(np.abs(block)) + (block < 0)
            self._graph.stage(nodes, 2 * self._numbering.count + 2)
        added = self._graph.insert_staged()
        retired, sizes, members, owned_sizes, owned = self._graph.cover_new_edges(
            max(STEPS_PER_EDGE, steps // max(added, 1))
        )
        return Change(
            restart,
            retired,
            Rows(sizes, self._literals_of(members)),
            Rows(owned_sizes, self._literals_of(owned)),
        )

    def _literals_of(self, nodes: Ints) -> Ints:
        return self._numbering.restore((nodes >> 1) * (1 - 2 * (nodes & 1)))
