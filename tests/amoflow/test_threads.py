"""Many threads, each with a Solver and a hard call."""

import math
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import amoflow
from amobus.system import resources
from amobus.system.threads import start_thread
from amoflow.calls import crowding
from amoflow.calls.remote import Remote
from benchmarks.rigs.rig import eventually
from solver_worker import tuning
from tests.support import hard_formula, pigeons


@pytest.fixture(autouse=True)
def two_cores(monkeypatch, race_only):
    monkeypatch.setattr(resources, "cores", lambda: 2)
    race_only("encode", "count")  # The others would only burn CPU time.


def queue():
    return crowding._queues.get(os.getpid(), [])


def test_races_take_turns_and_every_thread_gets_its_answer(monkeypatch):
    ask, asked, beside_others = Remote.ask, [], []

    def noting(*arguments, **named):
        if not asked:
            eventually(lambda: len(queue()) == 4)
        beside_others.append(any(not future.done for future in asked))
        asked.append(future := ask(*arguments, **named))
        return future

    def solve(_):
        with amoflow.Solver(pigeons(14)) as solver:
            return solver.solve()

    monkeypatch.setattr(tuning, "RACE_TURN", math.inf)
    monkeypatch.setattr(Remote, "ask", noting)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(solve, range(4))) == [False] * 4
    assert (beside_others, queue()) == ([False] * 4, [])


def test_an_endless_race_gives_up_its_turn(monkeypatch):
    monkeypatch.setattr(tuning, "RACE_TURN", 0.1)
    with ThreadPoolExecutor(1) as thread, amoflow.Solver(hard_formula()) as endless:
        call = thread.submit(endless.solve_limited)
        eventually(queue)
        with amoflow.Solver(pigeons(14)) as solver:
            assert solver.solve() is False
        endless.interrupt()
        assert call.result() is None


@pytest.mark.skipif(not hasattr(threading, "_start_new_thread"), reason="Python starts them anew")
def test_a_signal_in_the_middle_of_a_threads_start_prints_nothing():
    program = """if True:
        import threading
        from amobus.system.threads import start_thread
        start, raised, ended = threading._start_new_thread, threading.Event(), threading.Lock()
        def interrupted(bootstrap, _):
            def late():
                try:
                    raised.wait() and bootstrap()
                except KeyError:
                    print("KeyError")
                ended.release()
            start(late, ())
            raise TimeoutError
        threading._start_new_thread = interrupted
        ended.acquire()
        try:
            start_thread(lambda: print("it ran"), "late")
        except TimeoutError:
            raised.set()
        print(ended.acquire(timeout=60))
    """
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True\n"


@pytest.mark.skipif(not hasattr(threading, "_start_new_thread"), reason="Python starts them anew")
def test_a_signal_just_after_a_threads_start_reaches_the_caller_unchanged(monkeypatch):
    start, has_run, caller = threading._start_new_thread, threading.Event(), threading.get_ident()

    def interrupted(*given):
        start(*given)
        if threading.get_ident() == caller:
            has_run.wait()
            raise TimeoutError

    monkeypatch.setattr(threading, "_start_new_thread", interrupted)
    with pytest.raises(TimeoutError):
        start_thread(has_run.set, "early")
