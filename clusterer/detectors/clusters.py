"""What the paper's two detectors share: the mutex network, and the subsumption step.

P. Surynek, "At-Most-One Constraints in Efficient Representations of Mutex Networks", 2020.
The paper decides merges by counting links between clusters, which miscounts when clusters
overlap. Here a merge tests what the counters stand for. docs/paper.md has the counterexamples.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Collection

from amobus.formula.rows import Ints, Rows, ints
from clusterer.detectors.interface import Change, Detector


class ClusterDetector(Detector):
    def __init__(self) -> None:
        self.neighbours: defaultdict[int, set[int]] = defaultdict(set)
        self.clusters: list[Collection[int]] = []  # Those of three or more, oldest first.

    @abstractmethod
    def merge_clusters(self, u: int, v: int) -> None:
        """Reacts to a mutex that has just joined the network."""

    def add(self, mutexes: Ints) -> None:
        for u, v in mutexes.reshape(-1, 2).tolist():
            if v not in self.neighbours[u]:
                self.neighbours[u].add(v)
                self.neighbours[v].add(u)
                self.merge_clusters(u, v)

    def settle(self, restart: bool = False) -> Change:
        """Largest first, a cluster is kept if it subsumes a mutex that is still left."""
        left = {u: set(others) for u, others in self.neighbours.items()}
        cliques, owned = [], []
        for cluster in sorted(self.clusters, key=len, reverse=True):
            members = sorted(cluster, key=abs)
            pairs: list[int] = []
            for u in members:
                for v in sorted(left[u].intersection(members)):
                    left[u].remove(v)
                    left[v].remove(u)
                    pairs += (u, v)
            if pairs:
                cliques.append(members)
                owned.append([] if len(pairs) == len(members) * (len(members) - 1) else pairs)
        for u in sorted(left, key=abs):
            for v in sorted(left[u], key=abs):
                if abs(u) < abs(v):
                    cliques.append([u, v])
                    owned.append([])
        return Change(True, ints(), Rows.of(cliques), Rows.of(owned))
