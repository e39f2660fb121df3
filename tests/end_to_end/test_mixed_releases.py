"""Clients and workers of different releases on one server."""

from dataclasses import dataclass, field

import pytest

from amobus.errors import JobError
from amobus.scheduling import features
from amobus.scheduling.scheduler import Scheduler, WorkerState, WorkerStatus
from amobus.store.leases import Lease
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest
from amobus.store.responses import Responder
from amobus.wire.keys import STAGES
from amobus.wire.messages import OPTIONAL, Answer, Progress, Request
from amoflow.clients.solve_request import ask
from solver_worker.checking.claims import Claim
from solver_worker.copies import CopyStarter
from solver_worker.service import SolverService
from solver_worker.strategies import STRATEGIES
from tests.support import pigeons, publish, working


@dataclass(frozen=True, eq=False)
class LaterRequest(Request):
    cores: int = field(default=0, metadata={OPTIONAL: True})


@pytest.mark.parametrize(
    ("later", "stage", "lacks"),
    [
        (Request(strategy="guess"), "solver", "strategy guess"),
        (Request(solver="kissat500"), "solver", "solver kissat500"),
        (LaterRequest(cores=2), "solver", "field cores"),
        (Request(detector="cones"), "clusterer", "detector cones"),
        (Request(encoding="order"), "encoder", "encoding order"),
    ],
)
def test_a_later_client_is_told_what_a_worker_lacks(service, name, later, stage, lacks):
    job = publish(service.bus, name, pigeons(3))
    with pytest.raises(JobError, match=f"the {stage} worker .* has no {lacks}: upgrade it"):
        ask(job, later)
    assert ask(job, Request()).status == "UNSAT"


def test_a_worker_that_lists_nothing_has_what_its_release_had(rig):
    job, clusterers = publish(rig.bus, "pigeons", pigeons(3)), Scheduler(rig.bus, "clusterer")
    clusterers.beat("new", 1, 60, "detector:cones")
    assert Publisher(job, detector="cones").job is job
    clusterers.beat("old", 1, 60)
    rig.command("DEL", "amoflow:{+}:clusterer:features:old")
    assert Publisher(job, detector="groups").job is job
    with pytest.raises(JobError, match="worker old has no detector cones"):
        Publisher(job, detector="cones")


def test_a_copy_goes_only_to_a_worker_that_has_its_strategy(rig):
    lease = Lease(publish(rig.bus, "job", [[1]]), "solver", "request:lead", "1", "new")
    old, new = (
        WorkerState("old", 2, frozenset()),
        WorkerState("new", 2, frozenset(), "strategy:share"),
    )
    calls = CopyStarter(Responder(lease), {"share": 9, "split": 3}, 0)._calls(
        WorkerStatus(0, [old, new])
    )
    assert [(ticket.task.removeprefix("request:"), worker) for ticket, worker in calls] == [
        ("split#0", "old"),
        ("split#1", "old"),
        ("share#0", "new"),
        ("share#1", "new"),
    ]


def test_the_workers_list_all_that_earlier_ones_had(service):
    workers = (Scheduler(service.bus, stage).worker_status().workers[0] for stage in STAGES)
    assert {f for worker in workers for f in worker.features.split()} >= features._EVERYWHERE


@pytest.mark.parametrize("is_new", [True, False])
def test_progress_comes_before_the_answer_to_a_client_that_reads_it(rig, monkeypatch, is_new):
    def report_twice(_, task):
        task.report(Progress(0.25))
        task.report(Progress(0.5))
        return Claim()

    monkeypatch.setattr(STRATEGIES["plain"], "run", report_twice)
    job = publish(rig.bus, "pigeons", pigeons(3))
    with working(rig.bus, SolverService()), OpenRequest(job, Request(strategy="plain")) as asked:
        if not is_new:
            rig.command("HDEL", job.key(f"request:{asked._id}"), "reads")
        *progress, answer = asked.results()
    assert (progress, type(answer)) == ([Progress(0.25), Progress(0.5)] * is_new, Answer)
