import contextlib
import io
import json
from collections import Counter

import psutil
import pytest
from pysat.solvers import Glucose3

import amoflow as api
from amobus.errors import JobError, TimedOut
from amobus.formula.rows import ints
from amobus.scheduling.scheduler import Scheduler
from amobus.wire.messages import Request
from amoflow.requests.results import Results, until
from benchmarks.rigs.rig import eventually
from producers.generators import mutex_net
from solver_worker.checking.claims import Claim
from solver_worker.portfolio.entrant import Entrant
from solver_worker.portfolio.race import Race
from solver_worker.solvers.interface import direct_calls_are_allowed
from solver_worker.strategies import STRATEGIES, racing
from solver_worker.strategies.cdcl import Encode
from solver_worker.strategies.interface import Schedule, Strategy
from tests.support import LocalJobs, amoflow, ask, dimacs, hard_formula, pigeons, publish


def test_counting_returns_a_certificate_that_anyone_can_check(host):
    clauses = pigeons(30, seed=1)
    done = amoflow(
        "solve", "-", "--strategy", "count", "--json", stdin=dimacs(clauses), redis=host.url
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"], result["strategy"]) == (20, "UNSAT", "count")

    given, worth, needed = set(map(frozenset, clauses)), Counter(), 0
    for row in result["certificate"]["clauses"]:
        assert frozenset(row["literals"]) in given
        worth.update(dict.fromkeys(row["literals"], row["weight"]))
        needed += row["weight"]
    for row in result["certificate"]["cliques"]:
        literals = row["literals"]
        assert all({-a, -b} in given for a in literals for b in literals if a != b)
        worth.subtract(dict.fromkeys(literals, row["weight"]))
        needed -= row["weight"]
    assert sum(max(worth[v], worth[-v]) for v in set(map(abs, worth))) < needed


def test_plain_searches_as_glucose_does_on_the_file(host, name):
    clauses = list(mutex_net(120, 8, 0.15, seed=2).shuffled(0).clauses())
    clauses.insert(500, [-3])
    with Glucose3(bootstrap_with=clauses) as solver:
        assert solver.solve()
        expected = solver.get_model()
    job = publish(host.bus, name, clauses)
    assert ask(job, Request(strategy="plain")).model.tolist() == expected


def test_with_one_slot_no_strategy_blocks_the_others_and_losers_are_cancelled(rig):
    rig.start_workers("--slots", "1")
    answer = ask(publish(rig.bus, "pigeons", pigeons(25)), Request(assumptions=ints([999])))
    assert (answer.status, answer.strategy) == ("UNSAT", "count")  # No other could, here.
    assert answer.statistics.substituted == 25
    eventually(lambda: Scheduler(rig.bus, "solver").worker_status().spare_slots == 1)
    solver = psutil.Process(dict(rig.workers)["solver"].pid)
    eventually(lambda: all(c.status() == "sleeping" for c in solver.children(recursive=True)))


def test_the_portfolio_answers_even_with_no_clusterer(rig):
    rig.start_workers(stages=["solver"])
    assert ask(publish(rig.bus, "pigeons", pigeons(4)), Request()).status == "UNSAT"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"primary", "baseline", "strong", "circuit", "count", "search", "narrow"}),
        (
            {"assumptions": ints([1])},
            {"primary", "baseline", "goals", "strong", "circuit", "count", "search", "narrow"},
        ),
        ({"proof": True}, {"primary", "baseline", "strong", "circuit", "count", "search"}),
        ({"strategy": "encode"}, {"primary"}),
    ],
)
def test_all_who_can_answer_a_request_race_even_on_one_slot(
    own_host, monkeypatch, options, expected
):
    started, start = set(), Race._start
    monkeypatch.setattr(Race, "_start", lambda *call: started.add(call[1].task) or start(*call))

    def until_all_race():
        if started >= expected:
            raise TimedOut

    job = publish(own_host.bus, "hard", hard_formula())
    answer = ask(job, Request(**options), Results(io.BytesIO()), until_all_race)
    assert (answer.status, started) == ("UNKNOWN", expected)
    idle = {"share", "split", "goals"}  # There is no spare slot, and no fact to start from.
    assert racing(Request(**options)).keys() - idle == expected - idle


def test_copies_fill_the_cores_that_no_strategy_needs(race_only, monkeypatch):
    race_only("encode", "share", "split")
    monkeypatch.setattr("amobus.system.resources.cores", lambda: 4)
    started, start = [], Race._start
    monkeypatch.setattr(Race, "_start", lambda *call: started.append(call[1].task) or start(*call))
    with contextlib.closing(LocalJobs()) as jobs:
        job = publish(jobs, "hard", hard_formula())
        ask(job, Request(keep_warm=True), while_waiting=lambda: len(started) > 3 and until(0)())
    assert started == ["primary", "share#0", "split#0", "share#1"]


def test_the_baseline_has_one_of_two_slots_to_itself():
    field = racing(Request())
    baseline = field.pop("baseline")
    assert baseline.schedule.share > sum(strategy.schedule.share for strategy in field.values())
    assert baseline.solver == "kissat404"
    few, many = (Request(assumptions=ints(range(1, count))) for count in (3, 30))
    assert [racing(r)["baseline"].solver for r in (few, many)] == ["kissat404", "cadical195"]


@pytest.mark.skipif(not direct_calls_are_allowed(), reason="only they tell Kissat's glue")
def test_a_solver_that_learns_clauses_of_lower_glue_gets_a_larger_share(
    own_host, monkeypatch, race_only
):
    shares = []
    race_only("encode", "strong")
    monkeypatch.setattr(Encode, "run", lambda *_: Claim())
    monkeypatch.setattr(Entrant, "set_share", lambda _, share: shares[-1].append(share))
    for name, clauses in enumerate([hard_formula(), pigeons(50)]):
        shares.append([])
        job = publish(own_host.bus, f"job{name}", clauses)
        ask(job, Request(), while_waiting=lambda: len(shares[-1]) > 2 and until(0)())
    assert min(shares[0]) > max(shares[1]) >= 1


def test_a_primary_that_has_fallen_behind_ends_and_another_answers(
    own_host, race_only, monkeypatch
):
    race_only("encode", "count")
    ended, end = [], Race._end
    monkeypatch.setattr(Race, "_end", lambda *call: ended.append(call[1].task) or end(*call))
    monkeypatch.setattr(STRATEGIES["count"], "schedule", Schedule(delay=600))
    answer = ask(publish(own_host.bus, "pigeons", pigeons(20)), Request())
    assert (ended, answer.strategy) == (["primary", "count"], "count")


class Guess(Strategy):
    """Claims that the first of its variables alone is true."""

    name = "guess"

    def run(self, context):
        return Claim("SAT", context.formula.original.clauses[0].literals[:1])


class Idle(Strategy):
    name = "encode"

    def run(self, context):
        context.rest(600)


def test_a_strategy_that_is_only_added_to_the_table_wins_a_race(own_host, race_only):
    race_only("encode")
    STRATEGIES.update(encode=Idle, guess=Guess)
    answer = ask(publish(own_host.bus, "plan", [[2, 1, 3], [-1, -2]]), Request())
    assert (answer.strategy, answer.model.tolist()) == ("guess", [-1, 2, -3])
    with api.Solver([[3]], redis=own_host.url, strategy="guess") as alone:
        assert alone.solve()
    with pytest.raises(api.AmoflowError, match="gives no DRAT proof"):
        ask(publish(own_host.bus, "plan", []), Request(strategy="guess", proof=True))
    with pytest.raises(JobError, match="withheld, because the model breaks a clause"):
        ask(publish(own_host.bus, "harder", [[1], [2]]), Request(strategy="guess"))
