"""Whatever a signal handler raises reaches the caller, and the solver stays right."""

import gc
import random
import threading

import pytest

import amoflow
from amobus.scheduling.scheduler import Scheduler
from benchmarks.rigs.rig import eventually
from tests.support import alarm, idle, pigeons, satisfies

HARD = [[*clause, 999] if len(clause) > 2 else clause for clause in pigeons(16)]


@pytest.mark.parametrize(
    "kind", [TimeoutError, InterruptedError, ValueError, amoflow.JobError, KeyboardInterrupt]
)
def test_the_exception_passes_and_the_request_is_cancelled(service, kind):
    with amoflow.Solver(HARD, redis=service.url, strategy="encode") as solver:
        error = kind("from the handler")
        with pytest.raises(kind) as caught, alarm(0.3, error):
            solver.solve([-999], timeout=30)
        assert caught.value is error
        assert solver.get_status() is None
        eventually(lambda: not any(b":request:" in key for key in service.job_keys()), 10)
        workers = Scheduler(service.bus, "solver")
        eventually(
            lambda: not any(worker.running for worker in workers.worker_status().workers), 10
        )
        assert solver.solve([999])


def test_it_passes_while_the_server_is_away(rig):
    with amoflow.Solver([[1]], redis=rig.url) as solver:
        rig.kill_server()
        for call in (solver.flush, solver.solve):
            with pytest.raises(TimeoutError), alarm(0.1, TimeoutError()):
                call()
        assert solver.solve(timeout=0.1) is None
        rig.start_server()


@pytest.mark.parametrize("strategy", [None, "portfolio"])
def test_no_moment_loses_an_exception_or_a_clause(strategy):
    gc.collect()  # What earlier tests have left has finalizers, which would swallow one.
    choose, clauses = random.Random(0), []
    with amoflow.Solver(strategy=strategy) as solver:
        for variable in range(1, 300):
            clauses.append([variable, -variable - 1] if variable % 2 else [variable])
            solver.add_clause(clauses[-1])
            with pytest.raises(TimeoutError), alarm(choose.uniform(1e-5, 5e-3), TimeoutError()):  # noqa: PT012
                solver.solve()
                idle()
        assert solver.solve()
        assert satisfies(solver.get_model(), clauses)
        assert not any(solver.solve([-variable]) for variable in range(1, 299))


def test_closing_ends_a_solve_that_is_running(service):
    solver = amoflow.Solver(HARD, redis=service.url, strategy="encode")
    threading.Timer(0.3, solver.delete).start()
    with pytest.raises(amoflow.AmoflowError, match="closed"):
        solver.solve([-999], timeout=30)
