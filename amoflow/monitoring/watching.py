"""Joins a worker, or the three of `amoflow up`, to an endpoint.

Prometheus's client is imported only when it is needed, since that slows a worker's start.
"""

import os
from functools import partial

from amobus.errors import AmoflowError
from amobus.server.connection import Bus
from amobus.system.lifeline import Lifeline
from amobus.work.service import Service
from amobus.work.worker import Worker
from amoflow.hosting.deployment import Deployment
from amoflow.hosting.server import private_folder

# Where the workers of `up` keep their counters, in files that it adds up.
_SHARED_FOLDER = "AMOFLOW_COUNTERS_FOLDER"
_CLIENTS_FOLDER = "PROMETHEUS_MULTIPROC_DIR"  # It may be set for another program.
# A server that hangs must not outlast a scrape, or the counters would be lost too.
_PATIENCE_SECONDS, _REPLY_SECONDS = 0.5, 1.5


def watch_worker(worker: Worker, service: Service, url: str, place: tuple[str, int] | None) -> None:
    if place is None and _SHARED_FOLDER not in os.environ:
        return
    for spelling in (_CLIENTS_FOLDER, _CLIENTS_FOLDER.lower()):
        os.environ.pop(spelling, None)
    if _SHARED_FOLDER in os.environ:
        os.environ[_CLIENTS_FOLDER] = os.environ[_SHARED_FOLDER]
    from prometheus_client import CollectorRegistry

    from amoflow.monitoring.endpoint import Endpoint
    from amoflow.monitoring.metrics import Counters, Gauges

    registry = CollectorRegistry()
    service.meter = Counters(service.stage, registry)
    if place:
        registry.register(Gauges(Bus(url, _PATIENCE_SECONDS, _REPLY_SECONDS), worker.name))
        Endpoint(place).start(registry, worker.diagnose)


class DeploymentWatch:
    """It takes the port first, so that one in use is found before anything has started."""

    def __init__(self, place: tuple[str, int] | None) -> None:
        self.settings: dict[str, str] = {}  # For the workers' environment.
        self._lifeline: Lifeline | None = None
        if place:
            from amoflow.monitoring.endpoint import Endpoint

            self._endpoint, folder = Endpoint(place), private_folder()
            self._lifeline, self.settings = Lifeline(folder), {_SHARED_FOLDER: str(folder)}

    def start(self, deployment: Deployment) -> None:
        if self._lifeline is None:
            return
        from prometheus_client import CollectorRegistry
        from prometheus_client.multiprocess import MultiProcessCollector

        from amoflow.monitoring.metrics import Gauges

        registry, bus = CollectorRegistry(), Bus(deployment.url, _PATIENCE_SECONDS, _REPLY_SECONDS)
        MultiProcessCollector(registry, self.settings[_SHARED_FOLDER])
        registry.register(Gauges(bus))
        self._endpoint.start(registry, partial(_diagnose, deployment, bus))

    def close(self) -> None:
        if self._lifeline:
            self._lifeline.close()


def _diagnose(deployment: Deployment, bus: Bus) -> str:
    try:
        return "; ".join(f"the {stage} is silent" for stage in deployment.silent_stages(bus))
    except AmoflowError as error:
        return str(error)
