"""The metrics: counters of one worker's own work, and gauges of the whole service."""

import logging
from collections.abc import Callable, Iterator, Mapping

from prometheus_client import CollectorRegistry, Counter, Histogram, disable_created_metrics
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from amobus.errors import AmoflowError, Refused
from amobus.scheduling.scheduler import Scheduler, WorkerStatus
from amobus.server.connection import Bus
from amobus.store.status import read_status
from amobus.wire.keys import STAGES
from amobus.work.service import Meter, Tallied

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
log = logging.getLogger("amoflow.metrics")

_BY_STATUS: dict[str, tuple[str, Callable[[WorkerStatus], float]]] = {
    "workers": ("Live workers", lambda status: len(status.workers)),
    "slots": ("Their slots", lambda status: sum(w.slots for w in status.workers)),
    "running_tasks": ("Tasks that they run", lambda status: sum(w.running for w in status.workers)),
    "waiting_tasks": ("Tasks that no worker has taken", lambda status: status.waiting),
    "lag_seconds": ("How long the oldest of those has waited", lambda status: status.lag_seconds),
}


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


class Gauges(Collector):
    """Read at each scrape, and for every stage, so that one with no worker left is still seen."""

    def __init__(self, bus: Bus, worker: str | None = None) -> None:
        self._bus, self._worker, self._refusal = bus, worker, ""

    def collect(self) -> Iterator[GaugeMetricFamily]:
        gauges, refusal = [], ""
        try:
            for gauge in self._read():
                gauges.append(gauge)
        except Refused as error:
            refusal = str(error)
        except AmoflowError:
            pass
        if refusal and refusal != self._refusal:
            log.warning("some metrics are missing: %s", refusal)
        self._refusal, is_up = refusal, bool(gauges or refusal)
        yield GaugeMetricFamily("amoflow_server_up", "Whether the server answers", is_up)
        yield from gauges

    def _read(self) -> Iterator[GaugeMetricFamily]:
        stages = {stage: Scheduler(self._bus, stage).worker_status() for stage in STAGES}
        for name, (meaning, read) in _BY_STATUS.items():
            yield _by_stage(name, meaning, {stage: read(stages[stage]) for stage in STAGES})
        # This reads every job, so one worker of each stage does it for all.
        firsts = (
            min(w.name for w in status.workers) for status in stages.values() if status.workers
        )
        if self._worker is None or self._worker in firsts:
            jobs = read_status(self._bus).jobs
            sound = [job for job in jobs if not job.failure]
            backlog = {stage: sum(job.backlog[stage] for job in sound) for stage in STAGES}
            yield _by_stage("backlog", "Input entries, events and requests that wait", backlog)
            stored = GaugeMetricFamily("amoflow_jobs", "Jobs on the server", labels=["state"])
            stored.add_metric(["sound"], len(sound))
            stored.add_metric(["failed"], len(jobs) - len(sound))
            yield stored
            kept = sum(job.learnt["kept"] for job in sound)
            yield GaugeMetricFamily("amoflow_clauses_kept", "Learnt clauses kept with jobs", kept)


def _by_stage(name: str, meaning: str, values: Mapping[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"amoflow_{name}", meaning, labels=["stage"])
    for stage, value in values.items():
        family.add_metric([stage], value)
    return family
