"""A strategy that is wrong, crashes or has no room leaves the request to the others."""

from collections import Counter

import pytest

from amobus.errors import JobError, LimitReached
from amobus.formula.rows import ints
from amobus.wire.messages import Request
from amobus.work.meter import Meter
from amoflow.clients.solve_request import ask
from solver_worker import portfolio
from solver_worker.checking.claims import Claim
from solver_worker.service import SolverService
from solver_worker.strategies import STRATEGIES
from tests.support import pigeons, publish, working


class Tally(Meter):
    def __init__(self):
        self.counts = Counter()

    def count(self, what, amount=1):
        self.counts[what] += amount


def lie(*_):
    return Claim("SAT", ints([1]))


def crash(*_):
    raise IndexError("a bug")


def starve(*_):
    raise LimitReached("no memory")


@pytest.fixture
def solver(rig, race_only):
    """The primary and the baseline, with no clusterer."""
    race_only("encode", "baseline")
    service = SolverService()
    service.meter = Tally()
    with working(rig.bus, service):
        yield service


@pytest.mark.parametrize(
    ("failure", "counted"), [(lie, "wrong_claims"), (crash, "crashes"), (starve, "tasks")]
)
def test_a_secondary_answers_for_a_primary_that_fails(
    rig, solver, monkeypatch, failure, counted, caplog
):
    monkeypatch.setattr(portfolio.Starter, "tick", lambda _: None)  # The failure comes first.
    monkeypatch.setattr(STRATEGIES["encode"], "run", failure)
    job = publish(rig.bus, "pigeons", pigeons(3))
    for _ in range(2):
        answer = ask(job, Request())
        assert (answer.status, answer.solver) == ("UNSAT", "kissat404")
    assert solver.meter.counts[counted] >= 2
    assert ("primary made a wrong claim" in caplog.text) == (failure is lie)


def test_a_request_ends_once_every_strategy_has_failed_and_the_job_stays_sound(rig, solver):
    job = publish(rig.bus, "pigeons", pigeons(3))
    with pytest.MonkeyPatch.context() as patched:
        for kind in STRATEGIES.values():
            patched.setattr(kind, "run", lie)
        with pytest.raises(JobError, match="withheld, because the model breaks a clause"):
            ask(job, Request())
    assert solver.meter.counts["wrong_claims"] == 2
    assert ask(job, Request()).status == "UNSAT"


def test_a_secondary_that_fails_half_way_through_its_proof_says_so(rig, solver, monkeypatch):
    def half_a_proof():
        yield b"1 0\n"
        raise JobError("the rest is lost")

    monkeypatch.setattr(
        STRATEGIES["baseline"], "run", lambda *_: Claim("UNSAT", proof=half_a_proof())
    )
    with pytest.raises(JobError, match="the rest is lost"):
        ask(publish(rig.bus, "pigeons", pigeons(3)), Request(proof=True))
