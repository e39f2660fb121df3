import io
import json
from collections import Counter
from types import SimpleNamespace

import psutil
import pytest
from pysat.solvers import Glucose3

import amoflow as api
from amobus.errors import JobError, TimedOut
from amobus.formula.rows import ints
from amobus.scheduling.scheduler import Scheduler
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from benchmarks.rigs.rig import eventually
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from producers.generators import mutex_net
from solver_worker import tuning
from solver_worker.attempt import Attempt
from solver_worker.checking.claims import Claim
from solver_worker.portfolio import strategies
from solver_worker.service import SolverService
from solver_worker.strategies import STRATEGIES
from solver_worker.strategies.interface import Needs, Strategy
from solver_worker.supervisor import Run, Supervisor
from tests.schedules import one_machine
from tests.support import amoflow, dimacs, hard_formula, pigeons, publish, working


def test_counting_returns_a_certificate_that_anyone_can_check(service):
    clauses = pigeons(30, seed=1)
    done = amoflow(
        "solve", "-", "--strategy", "count", "--json", stdin=dimacs(clauses), redis=service.url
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


def test_plain_searches_as_glucose_does_on_the_file(service, name):
    clauses = list(mutex_net(120, 8, 0.15, seed=2).shuffled(0).clauses())
    clauses.insert(500, [-3])
    with Glucose3(bootstrap_with=clauses) as solver:
        assert solver.solve()
        expected = solver.get_model()
    job = publish(service.bus, name, clauses)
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


class Recording(SolverService):
    def __init__(self, slots):
        super().__init__(slots)
        self.strategies = set()

    def run(self, lease):
        self.strategies.add(lease.task.partition(":")[2])
        super().run(lease)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"primary", "baseline", "strong", "count", "search", "narrow"}),
        (
            {"assumptions": ints([1])},
            {"primary", "baseline", "strong", "count", "search", "narrow"},
        ),
        ({"proof": True}, {"primary", "baseline", "strong", "count", "search"}),
        ({"strategy": "encode"}, {"primary"}),
    ],
)
def test_all_who_can_answer_a_request_race_even_on_one_slot(rig, options, expected):
    solver = Recording(1)

    def until_all_race():
        if solver.strategies >= expected:
            raise TimedOut

    with working(rig.bus, ClustererService(), EncoderService(), solver):
        job = publish(rig.bus, "hard", hard_formula())
        answer = ask(job, Request(**options), proof=io.BytesIO(), while_waiting=until_all_race)
    assert (answer.status, solver.strategies) == ("UNKNOWN", expected)
    assert strategies(Request(**options)).keys() - {"share", "split"} == expected  # No spare slot.


def test_the_baseline_has_one_of_two_slots_to_itself():
    field = strategies(Request())
    baseline = field.pop("baseline")
    assert baseline.schedule.share > sum(strategy.schedule.share for strategy in field.values())
    assert baseline.solver == "kissat404"
    few, many = (Request(assumptions=ints(range(1, count))) for count in (3, 30))
    assert [strategies(r)["baseline"].solver for r in (few, many)] == ["kissat404", "cadical195"]


@pytest.mark.parametrize(
    ("clauses", "favours"), [(one_machine([4, 5, 6, 7], 21), [tuning.SHRUNK]), (pigeons(4), [])]
)
def test_a_formula_with_bands_earns_the_strong_solver_a_larger_share(
    rig, monkeypatch, race_only, clauses, favours
):
    asked = []
    race_only("strong")
    monkeypatch.setattr(Attempt, "favour", lambda _, favour: asked.append(favour))
    with working(rig.bus, ClustererService(), EncoderService(), SolverService()):
        answer = ask(publish(rig.bus, "shop", clauses), Request(FOR_SOLVING))
    assert (answer.status, answer.solver, asked) == (
        "UNSAT",
        "kissat404",
        [*favours, tuning.HAS_A_CLAIM],
    )


def test_a_newcomer_shuts_nobody_out_and_the_baseline_keeps_its_slot():
    supervisor, slices = Supervisor(lambda: 2), Counter()
    supervisor.close()  # Its threads end, and the test takes their turns.

    def start(share):
        run = Run(None, tuning.Schedule(share=share), tuning.NO_FAVOUR)
        run.process = SimpleNamespace(pause=lambda paused: slices.update([share] * (not paused)))
        supervisor._runs.append(run)

    for shares, turns in (([128, 16], 400), ([32], 30)):
        slices.clear()
        for share in shares:
            start(share)
        for _ in range(turns):
            supervisor._share_slots()
    assert slices[128] == 30
    assert 9 <= slices[16] <= 11


def test_a_part_of_a_slot_is_a_part_of_the_time():
    supervisor, paused = Supervisor(lambda: 0.25), []
    supervisor.close()
    supervisor._runs.append(Run(None, tuning.Schedule(), tuning.NO_FAVOUR))
    supervisor._runs[0].process = SimpleNamespace(pause=paused.append)
    for _ in range(8):
        supervisor._share_slots()
    assert paused == [True, True, True, False] * 2


def test_a_favour_raises_a_share_until_its_seconds_are_spent():
    run = Run(None, tuning.Schedule(share=2), tuning.Favour(8, 3.5 * tuning.SLICE))
    for _ in range(6):
        run.count_a_slice()
    assert run.service == 4 / 8 + 2 / 2


class Guess(Strategy):
    """Claims that the first of its variables alone is true."""

    name = "guess"
    needs = Needs.UNTOUCHED

    def run(self, task):
        return Claim("SAT", task.original.clauses[0].literals[:1])


def test_a_strategy_that_is_only_added_to_the_table_wins_a_race(rig, race_only):
    race_only(*STRATEGIES.keys() - {"baseline", "search"})
    STRATEGIES["guess"] = Guess
    # With no clusterer, the primary waits for ever.
    with working(rig.bus, SolverService()):
        answer = ask(publish(rig.bus, "plan", [[2, 1, 3], [-1, -2]]), Request())
        assert (answer.strategy, answer.model.tolist()) == ("guess", [-1, 2, -3])
        with api.Solver([[3]], redis=rig.url, strategy="guess") as alone:
            assert alone.solve()
        with pytest.raises(JobError, match="gives no DRAT proof"):
            ask(publish(rig.bus, "plan", []), Request(strategy="guess", proof=True))
        with pytest.raises(JobError, match="withheld, because the model breaks a clause"):
            ask(publish(rig.bus, "harder", [[1], [2]]), Request(strategy="guess"))
