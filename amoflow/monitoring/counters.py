"""The metrics of one worker's own work."""

from prometheus_client import CollectorRegistry, Counter, Histogram, disable_created_metrics

from amobus.work.meter import Meter, Tallied

_COUNTERS: dict[Tallied, str] = {
    "tasks": "Runs of a task that have ended",
    "takeovers": "Silent workers whose tasks were queued again",
    "crashes": "Runs of a task that raised an unforeseen error",
    "wrong_claims": "Claims of a strategy that failed their check and were discarded",
    "failed_jobs": "Jobs that this worker failed",
    "mutexes": "Mutexes that the clusterer has read",
    "cliques": "Pieces of three or more members that the clusterer has published",
    "clauses_exported": "Learnt clauses that this worker has published",
    "clauses_imported": "Learnt clauses that its solvers have taken from others",
}
_LATENCIES = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000)


class Counters(Meter):
    def __init__(self, stage: str, registry: CollectorRegistry) -> None:
        disable_created_metrics()
        self._counters = {
            name: Counter(f"amoflow_{name}", meaning, ["stage"], registry=registry).labels(stage)
            for name, meaning in _COUNTERS.items()
        }
        self._requests = Counter(
            "amoflow_requests", "Requests answered", ["winner", "status"], registry=registry
        )
        self._latency = Histogram(
            "amoflow_request_seconds",
            "From the opening of a request to its answer",
            ["winner"],
            registry=registry,
            buckets=_LATENCIES,
        )

    def count(self, what: Tallied, amount: int = 1) -> None:
        self._counters[what].inc(amount)

    def answered(self, winner: str, status: str, seconds: float | None) -> None:
        self._requests.labels(winner, status).inc()
        if seconds is not None:
            self._latency.labels(winner).observe(seconds)
