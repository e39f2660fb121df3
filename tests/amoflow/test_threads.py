"""A Solver's threads, its helper process, and many Solvers at once."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import amoflow
from amobus.errors import LimitReached
from benchmarks.rigs.rig import eventually
from tests.support import hard_formula, pigeons


def helpers():
    """The fork server, then a Solver's helper, then that one's strategies."""
    children = psutil.Process().children()
    (server,) = (child for child in children if "amoflow.local.helper" in child.cmdline())
    return [p for p in (server, *server.children(recursive=True)) if p.name() != "sh"]


def test_hard_calls_add_two_threads_and_import_neither_numpy_nor_redis():
    program = f"""if True:
        import sys, threading, time, amoflow, psutil
        counts = []
        def count():
            while True:
                counts.append(psutil.Process().num_threads())
                time.sleep(0.002)
        threading.Thread(target=count, daemon=True).start()
        before = psutil.Process().num_threads()
        with amoflow.Solver({pigeons(14)}) as solver:
            print(solver.solve(), max(counts) - before, {{"numpy", "redis"}} & set(sys.modules))
    """
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False 2 set()\n"


def test_every_thread_gets_its_answer_and_its_optimum():
    def solve(_):
        with amoflow.Solver(pigeons(14)) as solver:
            return solver.solve()

    def minimise(weight):
        with amoflow.Solver([[1, 2]]) as solver:
            solver.add_soft([-1], weight)
            solver.add_soft([-2], 100)
            return solver.minimize().cost

    with ThreadPoolExecutor(32) as threads:
        assert list(threads.map(solve, range(2))) == [False] * 2
        assert list(threads.map(minimise, range(1, 33))) == list(range(1, 33))


@pytest.mark.parametrize("victim", [0, 1, 2], ids=["fork server", "helper", "strategy"])
def test_a_solver_answers_after_a_process_of_its_own_is_killed(monkeypatch, victim):
    monkeypatch.setattr("amoflow.local.session._helpers", {})
    before = set(psutil.Process().children())
    monkeypatch.setattr(psutil.Process, "children", _without(before))
    with amoflow.Solver([[1, 2], [-1, 3]], strategy="encode") as solver:
        assert solver.solve([1])
        helpers()[victim].kill()
        solver.add_clause([-3])
        assert (solver.solve([1]), solver.solve()) == (False, True)
        assert solver.get_model() == [-1, 2, -3]
    eventually(lambda: not psutil.Process().children())


def _without(known, children=psutil.Process.children):
    return lambda process, **named: [p for p in children(process, **named) if p not in known]


def test_an_endless_race_holds_up_no_other():
    with ThreadPoolExecutor(1) as thread, amoflow.Solver(hard_formula()) as endless:
        call = thread.submit(endless.solve_limited)
        with amoflow.Solver(pigeons(14)) as solver:
            assert solver.solve() is False
        endless.interrupt()
        assert call.result() is None


def test_a_minimising_race_ends_with_its_call_even_if_its_models_are_large(monkeypatch):
    monkeypatch.setattr("amoflow.local.session._helpers", {})
    monkeypatch.setattr(psutil.Process, "children", _without(set(psutil.Process().children())))
    with amoflow.Solver([*hard_formula()[:2000], [300_000, 1]]) as solver:
        for variable in range(1, 601):
            solver.add_soft([variable], variable)
        assert solver.minimize(on_improvement=lambda _: solver.interrupt()).model
        eventually(lambda: not any(p.name().startswith("amo:") for p in helpers()))


def test_a_solver_whose_helper_cannot_reencode_for_it_answers_by_itself(monkeypatch):
    def refuse(*_):
        raise LimitReached("no process could be started")

    monkeypatch.setattr("amoflow.local.session.LocalSession._start", refuse)
    with amoflow.Solver(pigeons(5)) as solver:
        solver._calls._wants_recoding = True  # As after a race that re-encoding has won.
        assert solver.solve(timeout=60) is False
