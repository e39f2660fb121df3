"""Clients and workers of different releases on one server."""

import pytest

import amoflow as api
from amobus.scheduling.scheduler import Scheduler
from amobus.store.requests import OpenRequest
from amobus.wire.keys import STAGES, stage_prefix
from amobus.wire.messages import Answer, Progress, Request
from solver_worker.checking.claims import Claim
from solver_worker.service.worker import SolverService
from solver_worker.strategies import STRATEGIES
from solver_worker.strategies.cdcl import Plain
from tests.support import amoflow, pigeons, publish, working


@pytest.mark.parametrize(("stage", "theirs"), list(zip(STAGES, [None, 99, None], strict=True)))
def test_nothing_is_written_while_a_worker_speaks_another_protocol(rig, stage, theirs):
    job, protocols = publish(rig.bus, "plan", [[1]]), stage_prefix(stage) + "protocols"
    Scheduler(rig.bus, stage).beat("other", 1, 60)
    rig.command(*(("HSET", protocols, "other", theirs) if theirs else ("HDEL", protocols, "other")))
    before, complaint = (rig.job_keys(), job.fields()), f"other speaks protocol {theirs or 1}"
    for words in ("produce - --job new", "solve --job plan", "encode -"):
        done = amoflow(*words.split(), stdin="-1 0\n", redis=rig.url)
        assert (done.returncode, complaint in done.stderr) == (1, True)
    with pytest.raises(api.JobError, match=complaint):
        api.Solver([[2]], redis=rig.url, job="plan")
    assert (rig.job_keys(), job.fields()) == before
    Scheduler(rig.bus, stage).retire("other")
    api.Solver([[2]], redis=rig.url, job="plan").delete()
    assert job.fields()["clauses"] == "2"


def test_a_client_of_another_protocol_is_told_so(service, name):
    job = publish(service.bus, name, [[1]])
    with OpenRequest(job, Request()) as asked:
        service.command("HDEL", job.key(f"request:{asked.snapshot.id}"), "protocol")
        (answer,) = asked.results()
    assert "this client speaks protocol 1" in answer.error


class Reporting(Plain):
    def run(self, context):
        context.race.emit(Progress(0.25))
        context.race.emit(Progress(0.5))
        return Claim()


def test_progress_comes_before_the_answer(rig, monkeypatch):
    monkeypatch.setitem(STRATEGIES, "plain", Reporting)
    job = publish(rig.bus, "pigeons", pigeons(3))
    with working(rig.bus, SolverService()), OpenRequest(job, Request(strategy="plain")) as asked:
        *progress, answer = asked.results()
    assert (progress, type(answer)) == ([Progress(0.25), Progress(0.5)], Answer)
