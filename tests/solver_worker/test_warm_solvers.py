import contextlib

import psutil
import pytest

import amoflow
from amoflow.hosting.embedded import connected
from benchmarks.rigs.rig import eventually
from solver_worker.building.instance import Instance
from solver_worker.portfolio import Starter
from solver_worker.service import SolverService
from solver_worker.solvers.table import SOLVERS
from tests.support import pigeons, satisfiable, working


def solver_processes(parent):
    found = []
    for child in psutil.Process(parent).children():
        with contextlib.suppress(psutil.Error):
            found += child.children() * ("solver_worker.solvers.child" in child.cmdline())
    return found


@pytest.mark.parametrize("strategy", ["encode", "plain"])
def test_every_solver_but_kissat_is_loaded_once(strategy, monkeypatch):
    builds, build = [], Instance.build
    monkeypatch.setattr(Instance, "build", lambda *call: builds.append(build(*call)))
    clauses = [[*clause, 99] if len(clause) > 2 else clause for clause in pigeons(7)]
    loads = {}
    with connected(None):  # One private pipeline for them all.
        for name in SOLVERS:
            builds.clear()
            with amoflow.Solver(clauses, solver=name, strategy=strategy) as solver:
                assert solver.solve([99])
                solver.add_clause([-99, 100, 101])
                assert solver.solve([99, -100])
                assert solver.solve([-99]) is False
            loads[name] = len(builds)
    assert loads == {name: 3 if name == "kissat404" else 1 for name in SOLVERS}


@pytest.mark.parametrize("name", SOLVERS)
def test_every_solver_takes_degenerate_formulas(service, name):
    clauses = []
    with amoflow.Solver(redis=service.url, solver=name, strategy="encode") as solver:
        for more in ([], [[1, -1]], [[2, 2]], [[3, 4, 5], [-4, 6]], [[-3], [-5]], [[]]):
            solver.append_formula(more)
            clauses += more
            for assumptions in ([], [9], [1, -1], [-2, -2], [-6]):
                assert solver.solve(assumptions) == satisfiable(clauses, assumptions)


def test_closing_frees_a_solvers_process_while_another_stays_open():
    before = len(solver_processes(None))
    with amoflow.Solver([[1]], strategy="plain") as lasting:
        assert lasting.solve()
        solvers = [amoflow.Solver([[1]], strategy="plain") for _ in range(5)]
        assert all(solver.solve() for solver in solvers)
        assert len(solver_processes(None)) == before + 6
        for solver in solvers:
            solver.delete()
        assert len(solver_processes(None)) == before + 2  # One is spare.
        assert lasting.solve()


def test_a_services_workers_let_go_of_a_deleted_job(rig):
    rig.start_workers("--lease", "2")
    worker = dict(rig.workers)["solver"].pid
    solvers = [amoflow.Solver(pigeons(3), redis=rig.url, strategy="encode") for _ in range(4)]
    assert not any(solver.solve() for solver in solvers)
    assert len(solver_processes(worker)) == 4
    for solver in solvers:
        solver.delete()
    eventually(lambda: len(solver_processes(worker)) == 1, 20)
    eventually(lambda: not rig.command("EXISTS", "amoflow:{+}:clusterer:leases"), 20)


def test_the_processes_of_deleted_jobs_serve_the_next_ones(rig, monkeypatch):
    monkeypatch.setattr("solver_worker.service._SPARE_SECONDS", 60)
    service, seen = SolverService(), []
    with working(rig.bus, service, lease_seconds=1):
        for _ in range(2):
            solvers = [amoflow.Solver([[1]], redis=rig.url, strategy="plain") for _ in range(4)]
            assert all(solver.solve() for solver in solvers)
            seen.append(set(solver_processes(None)))
            for solver in solvers:
                solver.delete()
            eventually(lambda: not service.cached_jobs())
    assert seen[0] == seen[1]


def test_a_primary_that_is_slow_to_load_still_gets_warm(monkeypatch):
    builds, build = [], Instance.build

    def slow_for_the_primary(instance, cover, is_lean):
        builds.append(cover is not None)
        ticks.clear()
        eventually(lambda: len(ticks) > 5)  # Each is a chance to start the others.
        build(instance, cover, is_lean)

    ticks, tick = [], Starter.tick
    monkeypatch.setattr(Starter, "tick", lambda starter: ticks.append(tick(starter)))

    monkeypatch.setattr("solver_worker.tuning.COVER_PATIENCE", 60)
    monkeypatch.setattr("solver_worker.tuning.COLD_HEAD_START", 0)
    monkeypatch.setattr("solver_worker.tuning.WARM_HEAD_START", 60)
    monkeypatch.setattr(Starter, "primary_has_loaded", lambda _: None)  # Then it may lose fairly.
    monkeypatch.setattr(Instance, "build", slow_for_the_primary)
    with amoflow.Solver(pigeons(8)[1:], strategy="portfolio") as solver:
        assert all(solver.solve() for _ in range(3))
    assert builds == [True]
