"""A strategy that is wrong, crashes or has no room leaves the request to the others."""

import contextlib
import errno
import io
import os
import signal
import time
from collections import Counter
from types import SimpleNamespace

import pytest

from amobus.errors import JobError, LimitReached
from amobus.formula.rows import ints
from amobus.wire.messages import Request
from amoflow.local.backend import LocalBackend
from amoflow.requests.results import Results
from solver_worker.checking.claims import Claim
from solver_worker.portfolio import schedule
from solver_worker.processes.forks import OwnForks
from solver_worker.service.worker import SolverService
from solver_worker.strategies import STRATEGIES
from solver_worker.strategies.cdcl import Baseline, Encode
from tests.support import ask, pigeons, publish, working


class Liar(Encode):
    def run(self, context):
        return Claim("SAT", ints([1]))


class Crasher(Encode):
    def run(self, context):
        raise IndexError("a bug")


class Starver(Encode):
    def run(self, context):
        raise LimitReached("no memory")


class Dier(Encode):
    def run(self, context):
        os.kill(os.getpid(), signal.SIGKILL)


class LyingBaseline(Baseline):
    run = Liar.run


class HalfProver(Baseline):
    def run(self, context):
        def half_a_proof():
            yield b"1 0\n"
            raise JobError("the rest is lost")

        return Claim("UNSAT", proof=half_a_proof())


@pytest.fixture(autouse=True)
def the_failure_comes_first(race_only, monkeypatch):
    race_only("encode", "baseline")
    monkeypatch.setattr(schedule, "COLD_HEAD_START", 600)
    monkeypatch.setattr(schedule, "COVER_PATIENCE", 600)


@pytest.mark.parametrize("failing", [Liar, Crasher, Starver, Dier])
def test_a_secondary_answers_for_a_primary_that_fails(own_host, failing, caplog):
    STRATEGIES["encode"], job = failing, publish(own_host.bus, "pigeons", pigeons(3))
    for _ in range(2):
        answer = ask(job, Request())
        assert (answer.status, answer.solver) == ("UNSAT", "kissat404")
    assert ("primary made a wrong claim" in caplog.text) == (failing is Liar)


@pytest.mark.parametrize(
    ("failing", "complaint"),
    [
        (Liar, "withheld, because the model breaks a clause"),
        (Dier, r"process ended with status -9 \(4 times\)"),
    ],
)
def test_a_request_ends_once_every_strategy_has_failed_and_the_next_is_answered(
    own_host, failing, complaint
):
    job = publish(own_host.bus, "pigeons", pigeons(3))
    STRATEGIES.update(encode=failing, baseline=LyingBaseline)
    with pytest.raises(JobError, match=complaint):
        ask(job, Request())
    STRATEGIES["encode"] = Encode
    assert ask(job, Request()).status == "UNSAT"


@pytest.mark.parametrize(
    ("failing", "counted"), [(Liar, {"wrong_claims": 1}), (Crasher, {"crashes": 4})]
)
def test_a_worker_counts_the_failures(rig, failing, counted):
    STRATEGIES["encode"], service, counts = failing, SolverService(), Counter()
    service.meter = SimpleNamespace(
        count=lambda what, amount=1: counts.update({what: amount}), answered=lambda *_: None
    )
    with working(rig.bus, service):
        assert ask(publish(rig.bus, "pigeons", pigeons(3)), Request()).status == "UNSAT"
    assert {what: counts[what] for what in counted} == counted


def test_a_secondary_that_fails_half_way_through_its_proof_says_so(own_host):
    STRATEGIES.update(encode=Starver, baseline=HalfProver)
    with pytest.raises(JobError, match="the rest is lost"):
        ask(publish(own_host.bus, "pigeons", pigeons(3)), Request(proof=True))


class SlowProver(Encode):
    def run(self, context):
        def steps():
            for step in (b"1 0\n", b"0\n"):
                time.sleep(0.8)
                yield step

        return Claim("UNSAT", proof=steps())


def test_a_strategy_that_has_a_claim_never_falls_behind(own_host):
    STRATEGIES["encode"] = SlowProver
    job = publish(own_host.bus, "units", [[1], [-1]])
    answer = ask(job, Request(proof=True), Results(io.BytesIO()))
    assert (answer.status, answer.proof_chunks) == ("UNSAT", 2)


def test_a_strategy_that_gets_no_process_leaves_the_race_to_the_others(own_host, monkeypatch):
    def fork(forks, *ends, fork=OwnForks.fork):
        if refusals:
            raise refusals.pop()
        return fork(forks, *ends)

    refusals = [BlockingIOError(errno.EAGAIN, "no more processes")]
    monkeypatch.setattr(OwnForks, "fork", fork)
    assert ask(publish(own_host.bus, "pigeons", pigeons(3)), Request()).solver == "kissat404"


def test_spare_processes_that_were_killed_cost_a_strategy_none_of_its_tries():
    with contextlib.closing(LocalBackend()) as backend:
        backend.slots.most_spares = 4
        for spare in [backend.slots.take_process() for _ in range(4)]:
            backend.slots.give_back(spare, literals=0)
            spare.kill()
            assert spare.has_news(seconds=60)
        assert ask(backend, Request(strategy="encode")).status == "SAT"
