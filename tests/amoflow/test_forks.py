"""As with PySAT, a forked solver is a copy. Each case runs as a program of its own."""

import subprocess
import sys
import textwrap

import psutil
import pytest

from amobus.store.status import read_status
from benchmarks.rigs.rig import eventually

PRELUDE = """
import multiprocessing, os, sys, amoflow

def in_child(work):
    if (child := os.fork()) == 0:
        work()
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0
"""


def run(program, **options):
    source = f"OPTIONS = {options!r}{PRELUDE}{textwrap.dedent(program)}"
    done = subprocess.run([sys.executable, "-uc", source], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Error" not in done.stderr
    return " ".join(done.stdout.split())


@pytest.fixture(params=["in process", "private", "shared"])
def options(request, rig):
    if request.param != "shared":
        yield {"strategy": "portfolio"} if request.param == "private" else {}
        return
    rig.start_workers()
    yield {"redis": rig.url}
    assert rig.job_keys() == []


def test_a_pool_gets_right_answers(options):
    program = """
        solver = amoflow.Solver([[1, 2, 3]], **OPTIONS)
        solver.solve()
        solver.add_clause([-1])

        def holds(literal):
            return solver.solve([literal])

        pool = multiprocessing.get_context("fork").Pool(3)
        print(*pool.map(holds, [1, 2, 3, 1, -2, 1], chunksize=1))
        pool.close()
        pool.join()
        print(holds(1), holds(2))
    """
    assert run(program, **options) == "False True True False True False False True"


def test_neither_sees_the_others_later_clauses_and_the_child_closes_nothing(options):
    program = """
        solver = amoflow.Solver([[1, 2]], **OPTIONS)
        solver.add_at_most_one([1, 2, 3])
        solver.solve([1])
        to_child, from_parent = os.pipe()
        if (child := os.fork()) == 0:
            print(solver.get_model()[0])
            os.read(to_child, 1)
            print(solver.solve([1]), solver.solve([3]))
            in_child(lambda: print(solver.solve([1, 2])))
            solver.append_formula([[-1], [-2]])
            print(solver.solve())
            solver.delete()
            sys.exit()
        solver.add_clause([-1])
        solver.flush()
        os.write(from_parent, b"!")
        os.waitpid(child, 0)
        in_child(solver.delete)
        print(solver.solve(), solver.solve([1]))
    """
    assert run(program, **options) == "1 True False False False True False"


def test_a_child_outlives_its_parents_solver_and_does_not_keep_its_helper_alive():
    source = PRELUDE + textwrap.dedent("""
        solver = amoflow.Solver([[1], [2, 3]], strategy="portfolio")
        solver.solve()
        os.write(1, b"%d\\n" % os.fork())
        input()
        print(solver.solve([-1]), solver.solve([-2]))
    """)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", source], text=True, **pipes) as parent:
        child = max(int(parent.stdout.readline()) for _ in range(2))
        helpers = [p for p in psutil.Process(parent.pid).children() if p.pid != child]
        assert any("amoflow.local.helper" in helper.cmdline() for helper in helpers)
        parent.kill()
        eventually(lambda: all(not p.is_running() or p.status() == "zombie" for p in helpers))
        assert parent.communicate("\n")[0] == "False True\n"


def test_a_named_job_stays_shared_and_each_process_is_a_producer(service, name):
    program = """
        solver = amoflow.Solver([[1, 2, 3, 4]], **OPTIONS)
        solver.solve()
        solver.add_clause([-1])
        in_child(lambda: None)
        in_child(lambda: print(solver.solve([1])))
        in_child(lambda: solver.add_clause([-2]))
        child = multiprocessing.get_context("fork").Process(target=solver.add_clause, args=[[-3]])
        child.start()
        child.join()
        print(solver.solve(), *solver.get_model())
        solver.add_clause([-4])
        print(solver.solve())
    """
    assert run(program, redis=service.url, job=name) == "False True -1 -2 -3 4 False"
    assert read_status(service.bus, name).jobs[0].failure is None


def test_a_child_does_not_make_a_deleted_job_anew(service, name):
    program = """
        from amobus.server.connection import Bus
        from amobus.store.jobs import delete_job

        solver = amoflow.Solver([[1], [-1]], **OPTIONS)
        solver.flush()
        delete_job(Bus(OPTIONS["redis"]), OPTIONS["job"])
        if os.fork() == 0:
            try:
                print(solver.solve())
            except amoflow.JobError as error:
                print(error)
        else:
            os.wait()
        os._exit(0)
    """
    assert "was deleted" in run(program, redis=service.url, job=name)


def test_a_pools_replacement_workers_lose_no_clause(service, name):
    program = """
        def add(literal):
            amoflow.Solver(**OPTIONS).add_clause([literal])

        pool = multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1)
        pool.map(add, range(1, 7), chunksize=1)
        pool.close()
        pool.join()
        print(amoflow.Solver([range(-6, 0)], **OPTIONS).solve())
    """
    assert run(program, redis=service.url, job=name) == "False"
