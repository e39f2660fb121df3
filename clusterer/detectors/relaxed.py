"""The paper's Relaxed-Cliques: a mutex tries to merge only its two ends' largest clusters."""

from clusterer.detectors.clusters import ClusterDetector


class RelaxedDetector(ClusterDetector):
    def __init__(self) -> None:
        super().__init__()
        self._largest: dict[int, frozenset[int]] = {}

    def merge_clusters(self, u: int, v: int) -> None:
        of_u = self._largest.get(u, frozenset([u]))
        of_v = self._largest.get(v, frozenset([v]))
        only_v = of_v - of_u
        if all(only_v <= self.neighbours[member] for member in of_u - of_v):
            self._record(of_u | of_v)
        self._record(frozenset([u, v]))

    def _record(self, cluster: frozenset[int]) -> None:
        if len(cluster) > 2:
            self.clusters.append(cluster)
        for member in cluster:
            # The paper leaves ties open. With the oldest, no hidden clique is ever recovered.
            if len(cluster) >= len(self._largest.get(member, ())):
                self._largest[member] = cluster
