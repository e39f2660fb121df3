"""Soft clauses in a job: on real workers, from any producer, and through faults."""

import json
import os
import struct
import zlib
from random import Random

import msgpack
import pytest

from amobus.errors import TimedOut
from amobus.formula.rows import ints
from amobus.store.holding import holding
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.status import read_status
from amobus.wire.messages import Request
from amoflow.clients import solve_request
from amoflow.requests.results import Results
from benchmarks.optimisation.kills import survive
from benchmarks.rigs.rig import eventually
from producers.service import Destination, produce_whole
from solver_worker.solvers.table import SOLVERS
from solver_worker.strategies.optimisers.ladder import rungs_of
from tests.optimisation.problems import Weighted, clique_colouring, random_graph, random_problem
from tests.support import amoflow, ask, pigeons, publish

MINIMISE = Request(minimises=True)
ONE_OF_THREE = Weighted([[-1, -2], [-1, -3], [-2, -3]], [([1], 3), ([2], 5), ([3], 4)])


@pytest.mark.parametrize("strategy", ["portfolio", "improve", "ladder", "goals"])
def test_the_optimum_is_that_of_brute_force(host, name, strategy):
    needs_ladder = strategy in ("ladder", "goals")
    for seed in range(30 if strategy == "portfolio" else 6):
        chance = Random(seed)
        problem = random_problem(chance, "ladder" if needs_ladder else "any")
        if needs_ladder:  # A rung of no weight would break the chain.
            problem = problem._replace(soft=[(c, w or 1) for c, w in problem.soft])
        assumptions = [chance.choice([1, -1]) * chance.randint(1, 9) for _ in range(seed % 3)]
        optimum, seen = problem.optimum(assumptions), []
        request = Request(strategy=strategy, assumptions=ints(assumptions), minimises=True)
        answer = ask(
            problem.publish(host.bus, f"{name}-{seed}"),
            request,
            results=Results(on_best=seen.append),
        )
        if optimum is None:
            assert answer.status == "UNSAT"
            assert problem.optimum(answer.core.tolist()) is None
        elif not needs_ladder or len(rungs_of(problem.original())):
            assert answer.optimum == problem.cost(answer.model.tolist()) == optimum
            assert set(assumptions) <= set(answer.model.tolist())
            assert max(best.bound.cost for best in seen) == optimum


def test_any_solver_may_be_named(host, name):
    problem = random_graph(Random(0), 10, 0.3)
    optimum = problem.optimum()
    for solver in SOLVERS:
        request = Request(strategy="plain", solver=solver, minimises=True)
        assert ask(problem.publish(host.bus, name + solver), request).optimum == optimum


def test_rungs_are_decided_by_counting(host, name):
    job = clique_colouring(16, 20).publish(host.bus, name)
    assert ask(job, Request(strategy="ladder", minimises=True)).optimum == 16


def test_hard_clauses_with_no_model_are_refuted_by_the_portfolio(host, name):
    job = Weighted(pigeons(14), [([1], 1), ([2], 1)]).publish(host.bus, name)
    assert ask(job, Request(strategy="ladder", minimises=True)).status == "UNSAT"


def test_a_file_that_is_sent_again_after_a_fault_counts_once(service, name, monkeypatch):
    def fail(publisher, batch, publish=Publisher.publish):
        publish(publisher, batch)
        if batch.soft:
            raise KeyboardInterrupt

    def produce():
        with holding(service.bus, name) as hold:
            produce_whole(Destination(hold, 0), ONE_OF_THREE.inputs(), "file")

    with monkeypatch.context() as patched:
        patched.setattr(Publisher, "publish", fail)
        with pytest.raises(KeyboardInterrupt):
            produce()
    produce()
    assert ask(Job.open(service.bus, name), MINIMISE).optimum == 7


def test_the_commands_take_soft_clauses_in_parts_and_show_the_best(service, name):
    def run(*words, **options):
        return amoflow(*words, "--job", name, redis=service.url, **options)

    assert run("produce", "-", stdin=ONE_OF_THREE.text()).returncode == 0
    assert run("produce", "-", "--format", "wcnf", stdin="2 1 0\n").returncode == 0
    solved = run("solve", "--json")
    assert (solved.returncode, json.loads(solved.stdout)["cost"]) == (30, 9)
    assert "best: cost 9, which is optimal" in run("status").stdout
    assert "2 1 0" in run("encode").stdout.splitlines()
    assert "--proof takes no soft" in run("solve", "--proof", os.devnull).stderr
    run("produce", "-", stdin="h -2 0\n")
    assert "best for earlier input or under assumptions: cost 9" in run("status").stdout


def test_a_foreign_producer_sends_soft_clauses(service, name):
    job = publish(service.bus, name, ONE_OF_THREE.hard)
    soft = {"sizes": struct.pack("<2i", 1, 1), "literals": struct.pack("<2i", 1, 2)}
    weights = struct.pack("<2q", 2**63 - 1, 2**63 - 2)
    message = msgpack.packb({"format": 1, "kind": "input", "soft": soft, "weights": weights})
    service.command("XADD", job.key("input:1"), "0-*", "message", message)
    service.command("HINCRBY", job.key("job"), "entries:input:1", 1)
    service.command("HINCRBY", job.key("job"), "checksum:input:1", zlib.crc32(message))
    assert f"o {2**63 - 2}" in amoflow("solve", "--job", name, redis=service.url).stdout


def test_a_request_starts_from_what_the_last_has_found(service, name):
    def until_there_is_both():
        if first and first[-1].incumbent and first[-1].bound.cost:
            raise TimedOut

    problem, first, second = random_graph(Random(0), 400, 0.05), [], []
    job = problem.publish(service.bus, name)
    ask(job, MINIMISE, while_waiting=until_there_is_both, results=Results(on_best=first.append))
    solve_request.ask(job, MINIMISE, deadline=0, results=Results(on_best=second.append))
    assert second[0].incumbent.cost <= first[-1].incumbent.cost
    assert second[0].bound.cost >= first[-1].bound.cost
    assert read_status(service.bus, name).jobs[0].cost <= first[-1].incumbent.cost


def test_a_job_keeps_few_questions_and_they_go_with_it(service, name):
    def keys():
        return [key for key in service.job_keys() if name.encode() in key]

    job = ONE_OF_THREE.publish(service.bus, name)
    for variable in range(4, 16):
        assert ask(job, Request(assumptions=ints([variable]), minimises=True)).optimum == 7
    assert not read_status(service.bus, name).jobs[0].is_current
    assert sum(b":best:" in key for key in keys()) == 8
    job.expire(0.2)
    eventually(lambda: not keys())


def test_killed_workers_lose_no_model():
    assert survive(kills=2) == 2
