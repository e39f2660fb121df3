"""Learnt clauses on a real server: between workers, between requests, and never between jobs."""

import contextlib
import json
import subprocess
import sys
from collections import Counter, defaultdict
from unittest import mock

import pytest
from pysat.solvers import Minisat22

import amoflow as api
from amobus.errors import Superseded, TimedOut
from amobus.formula.rows import Rows, ints
from amobus.scheduling.scheduler import Scheduler
from amobus.store import learnt
from amobus.store.jobs import delete_job
from amobus.store.learnt import LearntStream
from amobus.store.requests import OpenRequest
from amobus.store.status import read_status
from amobus.wire.messages import LearntClauses, Request
from amoflow.clause_store.store import ClauseStore
from amoflow.clients.solve_request import ask
from amoflow.clients.trading import Trading
from amoflow.monitoring.gauges import Gauges
from benchmarks.parallel.kills import survive
from benchmarks.rigs.rig import eventually
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from solver_worker import tuning
from solver_worker.building.instance import Instance
from solver_worker.exchange import Exchange
from solver_worker.service import SolverService
from tests.end_to_end.test_split import ask_until
from tests.solver_worker.test_solvers import is_direct
from tests.support import amoflow, hard_formula, pigeons, publish, working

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
def solvers(rig, monkeypatch):
    """Three slots on two workers, which keep clauses in a hurry."""
    monkeypatch.setattr(tuning, "KEEPING_PERIOD", 0.01)
    services = [SolverService(2), SolverService()]
    with working(rig.bus, ClustererService(), EncoderService(), *services):
        yield services


@is_direct
def test_minisat_confirms_each_import_as_the_input_grows_and_covers_change(
    rig, solvers, monkeypatch
):
    formulas, imports = defaultdict(list), defaultdict(list)
    load, share = Instance._load, Instance.share

    def noting_load(instance, batches, **options):
        batches = list(batches)
        if instance not in imports:
            for given in batches:
                formulas[instance] += [*given.clauses, *Rows.uniform(-given.mutexes, 2)]
        load(instance, batches, **options)

    def noting_share(instance, start, trade):
        def noting_trade(*given):
            imports[instance] += (theirs := trade(*given))
            return theirs

        imports[instance] += start
        share(instance, start, noting_trade)

    monkeypatch.setattr(Instance, "_load", noting_load)
    monkeypatch.setattr(Instance, "share", noting_share)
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
            job = publish(rig.bus, f"growing-{name}", more)
            request = Request(strategy=strategy, encoding=encoding, assumptions=ints([-guard]))
            assert ask(job, request).status == "UNSAT"
        with_auxiliaries = sum(
            max(map(abs, clause)) > instance.original.tally.variables
            for instance, clauses in list(imports.items())
            for clause in list(clauses)
        )
        if with_auxiliaries > 100:
            break
    for instance, clauses in list(imports.items()):
        with Minisat22(bootstrap_with=formulas[instance]) as minisat:
            assert minisat.solve()
            for clause in list(clauses):
                assert not minisat.solve([-literal for literal in clause])
                minisat.add_clause(clause)
    assert with_auxiliaries > 100


@is_direct
@pytest.mark.parametrize("strategy", ["share", "portfolio"])
def test_a_later_request_starts_from_the_kept_clauses(rig, solvers, race_only, strategy):
    race_only("encode", "strong", "share") if strategy == "share" else race_only("encode", "strong")
    job, request = publish(rig.bus, "hard", hard_formula()), Request(strategy=strategy)
    ask_until(job, request, lambda: counts(job)["kept"] > 100)
    eventually(
        lambda: not any(w.running for w in Scheduler(rig.bus, "solver").worker_status().workers)
    )
    publish(rig.bus, "hard", [[1, 2, 601]])
    with stream_of(job) as stream:
        kept = {frozenset(clause) for clause in clauses_in(stream.kept()) if len(clause) <= 12}
    with mock.patch.object(Instance, "share", autospec=True, side_effect=Instance.share) as share:
        ask_until(job, request, lambda: share.called)
    assert kept & set(map(frozenset, share.call_args.args[1]))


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
        solvers[0]._cores = lambda: 1
        solvers[0]._count_slots()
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


@is_direct
def test_the_callers_cadical_exports_only_over_the_programs_variables(monkeypatch):
    sent, trade = [], Exchange.trade

    def noting_trade(exchange, solver, learnt, imported=0):
        if not isinstance(solver, str):
            sent.extend(exchange._pool._numbers.outward(learnt).clauses)
            if len(sent) > 100:
                caller.interrupt()
        return trade(exchange, solver, learnt, imported)

    monkeypatch.setattr(Exchange, "trade", noting_trade)
    with api.Solver("cadical195", hard_formula(), cores=2) as caller:
        caller.add_atmost(list(range(1, 601)), 300)  # Its own solver has a totalizer for this.
        caller.add_clause([1, 2, 601])
        assert caller.solve_limited(expect_interrupt=True) is None
        program = set(caller._store.inward(list(range(1, 602))))
    assert {abs(literal) for clause in sent for literal in clause} <= program


def test_the_callers_trading_outlasts_an_outage(rig):
    def check():
        if rig.bus.interruptions > 6:
            raise TimedOut

    trading = Trading(ClauseStore(True, False, False), lambda theirs: theirs, check)
    with OpenRequest(publish(rig.bus, "job", [[1]]), Request()) as asked:
        trading.open(asked.snapshot)
        rig.kill_server()
        with rig.bus.checking(trading.step), pytest.raises(TimedOut):
            eventually(trading.step)
        rig.bus.close()


@is_direct
def test_the_callers_cadical_takes_units_after_it_has_gained_a_propagator():
    program = """if True:
        import amoflow, array
        from amoflow.calls.engine import endless_budgets
        solver = amoflow.Solver("cadical195", [[1, 2, 3], [-1, 4], [1, 4]])
        (engine := solver._calls.engine).load()
        next(endless_budgets(engine.solver))
        engine.swap_learnt(array.array("i", [4, 0]))
        engine.learn([1, 2, 3, 4], satisfiable=True)
        solver.add_atmost([2, 3, 4], 3, weights=[2, 2, 2])
        assert solver.solve() and solver.get_model() == [1, -2, -3, 4]"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_killed_worker_costs_no_answer():
    assert survive(kills=2, vertices=140)["kills"] == 2
