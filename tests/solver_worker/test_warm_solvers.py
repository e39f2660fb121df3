import contextlib

import psutil

import amoflow
from amobus.formula.rows import ints
from amobus.wire.messages import Request
from benchmarks.rigs.rig import eventually
from solver_worker.solvers.table import SOLVERS
from tests.support import ask, hosts_in_turn, pigeons, publish, satisfiable


def solver_processes(parent):
    found = []
    for child in psutil.Process(parent).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [child] * child.name().startswith("amo:")
    return found


def test_every_solver_but_kissat_is_loaded_once(host, name):
    strategy = "plain" if host.url else "encode"
    clauses = [[*clause, 99] if len(clause) > 2 else clause for clause in pigeons(7)]
    loads = dict.fromkeys(SOLVERS, 0)
    for solver in SOLVERS:
        rounds = [
            (clauses, [99], "SAT"),
            ([[-99, 100, 101]], [99, -100], "SAT"),
            ([], [-99], "UNSAT"),
        ]
        for more, assumed, status in rounds:
            request = Request(
                strategy=strategy, solver=solver, assumptions=ints(assumed), keep_warm=True
            )
            answer = ask(publish(host.bus, f"{name}-{solver}", more), request)
            assert answer.status == status
            loads[solver] += answer.statistics.assemble_seconds > 0
    assert loads == {solver: 3 if solver == "kissat404" else 1 for solver in SOLVERS}


@hosts_in_turn("name", SOLVERS)
def test_every_solver_takes_degenerate_formulas(host, forked_helpers, name):
    clauses = []
    with amoflow.Solver(redis=host.url, solver=name, strategy="encode") as solver:
        for more in ([], [[1, -1]], [[2, 2]], [[3, 4, 5], [-4, 6]], [[-3], [-5]], [[]]):
            solver.append_formula(more)
            clauses += more
            for assumptions in ([], [9], [1, -1], [-2, -2], [-6]):
                assert solver.solve(assumptions) == satisfiable(clauses, assumptions)


def test_closing_frees_a_solvers_process_while_another_stays_open():
    before = set(solver_processes(None))
    with amoflow.Solver([[1]], strategy="plain") as lasting:
        assert lasting.solve()
        solvers = [amoflow.Solver([[1]], strategy="plain") for _ in range(5)]
        assert all(solver.solve() for solver in solvers)
        assert len(set(solver_processes(None)) - before) == 6
        for solver in solvers:
            solver.delete()
        eventually(lambda: len(set(solver_processes(None)) - before) == 1)
        assert lasting.solve()


def test_a_services_workers_let_go_of_a_deleted_job(rig):
    rig.start_workers("--lease", "2")
    worker = dict(rig.workers)["solver"].pid
    solvers = [amoflow.Solver(pigeons(3), redis=rig.url, strategy="encode") for _ in range(4)]
    assert not any(solver.solve() for solver in solvers)
    assert len(solver_processes(worker)) == 4
    for solver in solvers:
        solver.delete()
    eventually(lambda: len(solver_processes(worker)) == 0, 20)
    eventually(lambda: not rig.command("EXISTS", "amoflow:{+}:clusterer:leases"), 20)
