"""What a cover is made for: which pieces it may take, and how long it looks for them.

Work is counted in steps, which are entries of adjacency lists. A search earns them edge by edge
and goes on only while in credit. On an awkward graph it so leaves pairs instead of stalling.
"""

from typing import NamedTuple


class Allowance(NamedTuple):
    """Whichever of the two is more."""

    steps: int = 0
    per_edge: int = 0


class Taken(NamedTuple):
    """What bands or time steps have covered before a full pass begins."""

    edges: int = 0
    pieces: int = 0
    groups: int = 0


class Aim(NamedTuple):
    cliques: Allowance
    factoring: Allowance = Allowance()
    careful: Allowance = Allowance()  # For a second factoring, which takes the best first.
    finds_groups: bool = False
    finds_bands: bool = False
    reuses_time_steps: bool = False
    least_ratio: float = 1  # Of a biclique's edges to those that replace it.
    least_size: int = 7  # Of a piece that is taken before factoring: `auto` starts at seven.
    # A piece that shares many neighbours with others waits until those are factored.
    factors_first: bool = False


CLIQUES = Aim(Allowance(200_000_000, 100))
GROUPS = Aim(CLIQUES.cliques, Allowance(100_000_000, 100), finds_groups=True, least_ratio=2)
# A solver waits for this one. Clean cliques need 8 steps an edge, and timetables gain little more.
SOLVING = GROUPS._replace(
    cliques=Allowance(10_000_000, 10),
    factoring=Allowance(10_000_000, 30),
    finds_bands=True,
    reuses_time_steps=True,
)
SIZE = Aim(
    cliques=Allowance(0, 100),
    factoring=Allowance(200_000_000, 3000),
    careful=Allowance(0, 3000),
    finds_groups=True,
    least_size=20,  # Factoring does as well on smaller cliques, and can share their groups.
    factors_first=True,
)
