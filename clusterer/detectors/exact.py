"""The paper's Exact-Cliques: every clique of the network becomes a cluster.

The paper tries each cluster of one end against each cluster of the other. Trying each against
the other end alone makes the same clusters: a clique that this mutex completes was, without
that end, a cluster already.
"""

from collections import defaultdict

from clusterer.detectors.clusters import ClusterDetector
from clusterer.detectors.interface import BudgetExceeded

MAX_CLUSTERS = 500_000
MAX_MERGE_ATTEMPTS = 20_000_000


class ExactDetector(ClusterDetector):
    def __init__(self) -> None:
        super().__init__()
        self._holding: defaultdict[int, list[tuple[int, ...]]] = defaultdict(list)
        self._made = self._attempts = 0

    def merge_clusters(self, u: int, v: int) -> None:
        if len(self._holding[u]) > len(self._holding[v]):
            u, v = v, u
        candidates = [(u,), *self._holding[u]]
        merged = [(*cluster, v) for cluster in candidates if self.neighbours[v].issuperset(cluster)]
        self._attempts += len(candidates)
        self._made += len(merged)
        if self._made > MAX_CLUSTERS or self._attempts > MAX_MERGE_ATTEMPTS:
            raise BudgetExceeded(
                f"the exact detector stopped at its budget of {MAX_CLUSTERS:,} clusters and "
                f"{MAX_MERGE_ATTEMPTS:,} merge attempts (a clique of m literals makes 2^m "
                "clusters); use the cover detector"
            )
        for cluster in merged:
            if len(cluster) > 2:
                self.clusters.append(cluster)
            for member in cluster:
                self._holding[member].append(cluster)
