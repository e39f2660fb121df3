"""The metrics of the whole service, read from the server at each scrape.

Every worker gives them for every stage, so that a stage with no worker left is still seen.
"""

import logging
from collections.abc import Callable, Iterator, Mapping

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from amobus.errors import AmoflowError, Refused
from amobus.scheduling.scheduler import Scheduler, WorkerStatus
from amobus.server.connection import Bus
from amobus.store.status import read_status
from amobus.wire.keys import STAGES

log = logging.getLogger("amoflow.metrics")

_BY_STATUS: dict[str, tuple[str, Callable[[WorkerStatus], float]]] = {
    "workers": ("Live workers", lambda status: len(status.workers)),
    "slots": ("Their slots", lambda status: sum(w.slots for w in status.workers)),
    "running_tasks": ("Tasks that they run", lambda status: sum(w.running for w in status.workers)),
    "waiting_tasks": ("Tasks that no worker has taken", lambda status: status.waiting),
    "lag_seconds": ("How long the oldest of those has waited", lambda status: status.lag_seconds),
}


class Gauges(Collector):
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
