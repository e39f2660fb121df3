"""Learnt clauses on a real server: between workers, between requests, and never between jobs."""

import contextlib
import json
import os
from collections import Counter
from pathlib import Path
from unittest import mock

import pytest
from pysat.solvers import Minisat22

from amobus.errors import Superseded
from amobus.formula.rows import Rows, ints
from amobus.scheduling.scheduler import Scheduler
from amobus.store import learnt
from amobus.store.jobs import delete_job
from amobus.store.learnt import LearntStream
from amobus.store.requests import OpenRequest
from amobus.store.status import read_status
from amobus.wire.messages import LearntClauses, Request
from amoflow.monitoring.metrics import Gauges
from benchmarks.parallel.kills import survive
from benchmarks.rigs.rig import eventually
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from solver_worker.building.instance import Instance
from solver_worker.portfolio.exchange import Exchange
from solver_worker.service.worker import SolverService
from solver_worker.strategies import STRATEGIES
from solver_worker.strategies.cdcl import Sharing
from solver_worker.strategies.cube_and_conquer import CubeAndConquer
from tests.end_to_end.test_split import ask_until
from tests.solver_worker.test_solvers import is_direct
from tests.support import LocalJobs, amoflow, ask, hard_formula, pigeons, publish, working

SHARE = Request(strategy="share")


def batch(*clauses, entries=1):
    return LearntClauses(Rows.of(clauses), entries, variables=1000)


def clauses_in(batches):
    return [clause for batch in batches for clause in batch.clauses]


def counts(job):
    return read_status(job.bus, job.name).jobs[0].learnt


@contextlib.contextmanager
def stream_of(job):
    with OpenRequest(job, Request()) as asked:
        yield LearntStream(asked.snapshot)


@pytest.fixture
def solvers(rig, monkeypatch, forked_helpers):
    """Three slots on two workers, which keep clauses in a hurry."""
    monkeypatch.setattr("solver_worker.portfolio.exchange.KEEPING_PERIOD", 0.01)
    services = [SolverService(2), SolverService()]
    with working(rig.bus, ClustererService(), EncoderService(), *services):
        yield services


@pytest.fixture(params=["local", "redis"])
def own_solvers(request, monkeypatch):
    """The bus of a host with three slots."""
    if request.param == "redis":
        request.getfixturevalue("solvers")
        yield request.getfixturevalue("rig").bus
        return
    monkeypatch.setattr("solver_worker.portfolio.exchange.KEEPING_PERIOD", 0.01)
    monkeypatch.setattr("amobus.system.resources.cores", lambda: 3)
    with contextlib.closing(LocalJobs()) as jobs:
        yield jobs


class Noting:
    """Writes down what its solver is loaded with, and each clause that it imports."""

    def run(self, context):
        load, share = Instance._load, Instance.share
        log = Path(self.folder, os.urandom(8).hex()).open("a", buffering=1)  # noqa: SIM115

        def note(kind, clauses):
            print(
                json.dumps([kind, context.formula.original.tally.variables, list(clauses)]),
                file=log,
            )

        def noting_load(instance, batches):
            for given in (batches := list(batches)):
                note("formula", [*given.clauses, *Rows.uniform(-given.mutexes, 2)])
            load(instance, batches)

        def noting_share(instance, start, trade):
            Instance._load, Instance.share = load, share
            note("import", start)
            share(instance, start, lambda *given: note("import", theirs := trade(*given)) or theirs)

        Instance._load, Instance.share = noting_load, noting_share
        return super().run(context)


class NotingShare(Noting, Sharing):
    pass


class NotingSplit(Noting, CubeAndConquer):
    pass


def notes_in(path, kind):
    """With the last variable of the input. A line that a kill has cut short is left out."""
    lines = map(json.loads, path.read_text().split("\n")[:-1])
    return [(last, clause) for found, last, clauses in lines if found == kind for clause in clauses]


@is_direct
def test_minisat_confirms_each_import_as_the_input_grows_and_covers_change(
    own_solvers, monkeypatch, tmp_path
):
    def noting(kind):
        def make(request):
            strategy = kind(request)
            strategy.folder = tmp_path
            return strategy

        make.name, make.needs = kind.name, kind.needs
        return make

    monkeypatch.setitem(STRATEGIES, "share", noting(NotingShare))
    monkeypatch.setitem(STRATEGIES, "split", noting(NotingSplit))
    # Only the assumption makes it hard, so it has models, and not every clause follows from it.
    guard = 73
    rounds = [
        ([[*c, guard] if len(c) > 2 else c for c in pigeons(8)], "share", "sequential"),
        ([[1, 2, 90]], "split", "sequential"),
        ([], "share", "ladder"),
        ([[-a, -b] for a in range(74, 84) for b in range(74, a)], "share", "ladder"),
    ]
    # A search that ends before its first exchange passes nothing on, so one job may not do.
    for name in range(20):
        for more, strategy, encoding in rounds:
            job = publish(own_solvers, f"growing-{name}", more)
            request = Request(strategy=strategy, encoding=encoding, assumptions=ints([-guard]))
            assert ask(job, request).status == "UNSAT"
        imports = (note for path in tmp_path.iterdir() for note in notes_in(path, "import"))
        if (with_auxiliaries := sum(max(map(abs, c)) > last for last, c in imports)) > 100:
            break
    for path in tmp_path.iterdir():
        imports = notes_in(path, "import")
        with Minisat22(bootstrap_with=[c for _, c in notes_in(path, "formula")]) as minisat:
            assert minisat.solve()
            for _, clause in imports:
                assert not minisat.solve([-literal for literal in clause])
                minisat.add_clause(clause)
    assert with_auxiliaries > 100


@is_direct
@pytest.mark.parametrize("strategy", ["share", "portfolio"])
def test_a_later_request_starts_from_the_kept_clauses(rig, solvers, race_only, strategy):
    race_only("encode", "strong", "share")
    job, request = publish(rig.bus, "hard", hard_formula()), Request(strategy=strategy)
    ask_until(job, SHARE, lambda: counts(job)["kept"] > 100)
    eventually(
        lambda: not any(w.running for w in Scheduler(rig.bus, "solver").worker_status().workers)
    )
    publish(rig.bus, "hard", [[1, 2, 601]])
    with stream_of(job) as stream:
        kept = {frozenset(clause) for clause in clauses_in(stream.kept()) if len(clause) <= 12}
    if strategy == "portfolio":
        race_only("encode", "strong")  # Then it is Kissat that starts from them.
    starts, join = [], Exchange.join
    with mock.patch.object(
        Exchange, "join", lambda *call: starts.append(join(*call)) or starts[-1]
    ):
        ask_until(job, request, lambda: starts)
    assert kept & set(map(frozenset, starts[0]))


@is_direct
def test_status_and_the_metrics_count_the_clauses(rig, solvers):
    job, tallied = publish(rig.bus, "hard", hard_formula()), Counter()
    for service in solvers:
        service.meter = mock.Mock(count=lambda what, amount=1: tallied.update({what: amount}))
    ask_until(job, SHARE, lambda: all(counts(job).values()))
    eventually(lambda: tallied["clauses_exported"] == counts(job)["exported"])
    assert tallied["clauses_imported"] >= counts(job)["imported"]
    (shown,) = json.loads(amoflow("status", "--json", redis=rig.url).stdout)["jobs"]
    assert shown["learnt"] == counts(job)
    assert f"{counts(job)['kept']:,} kept" in amoflow("status", redis=rig.url).stdout
    gauges = {gauge.name: gauge.samples[0].value for gauge in Gauges(rig.bus).collect()}
    assert gauges["amoflow_clauses_kept"] == counts(job)["kept"]


def test_a_copy_gives_its_slot_to_another_job(rig, solvers):
    def tasks():
        workers = Scheduler(rig.bus, "solver").worker_status().workers
        return [ticket.task.partition(":")[2] for worker in workers for ticket in worker.tickets]

    def is_shed():
        if len(tasks()) < 3:
            return False
        solvers[0].slots = 1
        return eventually(lambda: len(tasks()) == 2 and "primary" in tasks())

    ask_until(publish(rig.bus, "hard", hard_formula()), SHARE, is_shed)


def test_the_stream_drops_its_oldest_batches_past_either_limit(rig, monkeypatch):
    monkeypatch.setattr(learnt, "STREAM_BYTES", 2000)
    monkeypatch.setattr(learnt, "STREAM_ENTRIES", 5)
    job = publish(rig.bus, "job", [[1, 2]])
    with stream_of(job) as writer, stream_of(job) as reader:
        for unit in range(1, 9):
            assert writer.exchange(batch([unit])) == []
        assert clauses_in(reader.exchange(None)) == [[4], [5], [6], [7], [8]]
        for start in (100, 200, 300):
            writer.exchange(batch(range(start, start + 200)))
        assert [clause[0] for clause in clauses_in(reader.exchange(None))] == [200, 300]
        rig.command("DEL", job.key("learnt"))
        writer.exchange(batch([9]))
        assert clauses_in(reader.exchange(None)) == [[9]]


def test_clauses_for_later_input_are_not_replaced_by_those_for_earlier(rig):
    with stream_of(publish(rig.bus, "job", [[1, 2]])) as stream:
        for unit, entries, period in [(1, 1, 0), (2, 2, 60), (3, 1, 0), (4, 2, 60)]:
            stream.keep(batch([unit], entries=entries), period)
        assert clauses_in(stream.kept()) == [[2]]


def test_they_go_with_their_job_and_reach_no_other(rig):
    job = publish(rig.bus, "job", [[1, 2]])
    job.expire(600)
    with stream_of(job) as stream, stream_of(publish(rig.bus, "other", [[1, 2]])) as other:
        stream.exchange(batch([1]))
        stream.keep(batch([1]), 0)
        assert (other.exchange(None), other.kept()) == ([], [])
    assert all(0 < rig.command("TTL", job.key(key)) <= 660 for key in ("learnt", "kept"))
    with pytest.raises(Superseded):  # Its request is closed.
        stream.exchange(batch([2]))
    rig.command("DEL", job.key("job"), job.key("input:0"))  # As a server that evicts might.
    with stream_of(publish(rig.bus, "job", [[-1]])) as successor:
        assert (successor.exchange(None), successor.kept()) == ([], [])
        successor.exchange(batch([-1]))
        for _ in range(2):  # The first only clears the way.
            successor.keep(batch([-1]), 60)
        assert clauses_in(successor.kept()) == [[-1]]
    for name in ("job", "other"):
        delete_job(rig.bus, name)
    assert rig.job_keys() == []


def test_damaged_clauses_and_a_full_server_cost_no_answer(rig, solvers):
    job = publish(rig.bus, "job", pigeons(7))
    with stream_of(job) as stream:
        stream.exchange(batch([]))
        stream.keep(batch([1, 0]), 0)
    assert ask(publish(rig.bus, "job", []), SHARE).status == "UNSAT"
    job = publish(rig.bus, "full", pigeons(7))
    rig.command("CONFIG", "SET", "maxmemory", 1)
    assert (ask(job, SHARE).status, counts(job)["exported"]) == ("UNSAT", 0)


def test_a_killed_worker_costs_no_answer():
    assert survive(kills=2, vertices=140)["kills"] == 2
