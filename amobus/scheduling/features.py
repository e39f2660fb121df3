"""What workers support, so that a client asks no more of them than that.

A worker fails a job in which it meets something unknown. So each lists its *features*, such as
"strategy:split", with its heartbeat, and a client looks there before it writes.
"""

import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields, replace

from amobus.errors import Unsupported
from amobus.scheduling.scheduler import Scheduler, WorkerState
from amobus.server.connection import Bus
from amobus.wire.codec import written_fields
from amobus.wire.keys import FOR_SOLVING, STAGES, WITH_GROUPS
from amobus.wire.messages import Request


def features(**names_by_kind: Iterable[str]) -> set[str]:
    return {f"{kind}:{name}" for kind, names in names_by_kind.items() for name in names if name}


BANDS = f"detector:{FOR_SOLVING}"  # Every stage lists it.
REQUEST_FIELDS = [field.name for field in fields(Request)]
INPUT_FIELDS = ["bounds", "soft"]  # Those that earlier workers lack.
# A record of the last release whose workers list none. It never changes: all later ones have these.
_UNLISTED = {
    "detector": "cover relaxed exact groups smallest",
    "encoding": "auto pairwise binary sequential product commander ladder bimander chain smallest",
    "strategy": "portfolio encode plain count search narrow split",
    "solver": """glucose3 glucose4 glucose42 gluecard3 gluecard4 minisat22 minicard maplesat maplecm
        maplechrono mergesat3 lingeling cadical103 cadical153 cadical195 cadical300 kissat404""",
    "field": "detector encoding min_clique strategy solver assumptions proof keep_warm seed",
}
_EVERYWHERE = features(**{kind: names.split() for kind, names in _UNLISTED.items()})
_TRUSTED_SECONDS = 0.25  # A worker may join just after any look, too.


def needed_by(request: Request) -> dict[str, set[str]]:
    """By stage."""
    what = features(strategy=[request.strategy], solver=[request.solver])
    return {
        "clusterer": features(detector=[request.detector]),
        "encoder": features(encoding=[request.encoding]),
        "solver": what | features(field=written_fields(request)),
    }


def needed_by_input(kinds: Collection[str]) -> dict[str, set[str]]:
    """By stage. The encoder reads no input."""
    return {stage: features(input=kinds) for stage in ("clusterer", "solver")}


def supports(worker: WorkerState, feature: str) -> bool:
    return feature in _EVERYWHERE or feature in worker.features.split()


def supported_detector(bus: Bus, detector: str) -> str:
    """The default does without bands while any worker could not read them."""
    if detector != FOR_SOLVING or not bus.is_shared:
        return detector
    workers = (w for stage in STAGES for w in Scheduler(bus, stage).worker_status().workers)
    return detector if all(supports(w, BANDS) for w in workers) else WITH_GROUPS


def require_support(bus: Bus, needed: Mapping[str, set[str]]) -> None:
    """Of every live worker of each stage, since any of them may get the task."""
    for stage, wanted in needed.items():
        new = wanted - _EVERYWHERE
        for worker in Scheduler(bus, stage).worker_status().workers if new else ():
            if lacking := [feature for feature in new if not supports(worker, feature)]:
                named = ", ".join(feature.replace(":", " ", 1) for feature in sorted(lacking))
                raise Unsupported(f"the {stage} worker {worker.name} has no {named}: upgrade it")


class Support:
    """Asking the workers takes eight round trips, so a lazy loop does not ask before each call."""

    def __init__(self, bus: Bus) -> None:
        self._bus, self._until = bus, 0.0
        self._needed: dict[str, set[str]] = {}
        self._detector = ""

    def settle(self, request: Request) -> Request:
        """With a detector that the workers have. Raises Unsupported if they lack anything else."""
        if (needed := needed_by(request)) != self._needed or time.monotonic() > self._until:
            detector = supported_detector(self._bus, request.detector)
            require_support(self._bus, needed_by(replace(request, detector=detector)))
            self._needed, self._detector = needed, detector
            self._until = time.monotonic() + _TRUSTED_SECONDS
        return replace(request, detector=self._detector)
