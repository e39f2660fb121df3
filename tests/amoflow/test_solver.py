import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from pysat.formula import CNF
from pysat.solvers import Glucose3

import amoflow
from benchmarks.loops import lazy_pigeons
from encoder_worker.batching import ENCODING_NAMES
from solver_worker.solvers.table import SOLVERS
from tests.support import pigeons, random_formula, satisfiable, satisfies


@pytest.fixture
def solver(service):
    with amoflow.Solver(redis=service.url) as solver:
        yield solver


def pysat_program(make):
    seen = []
    with make(bootstrap_with=CNF(from_clauses=[[-1, 2], [-2, 3]])) as solver:
        seen += [solver.get_model(), solver.solve(assumptions=[1]), solver.get_model()]
        seen += [solver.get_core(), solver.solve([1, -3]), sorted(solver.get_core())]
        seen += [solver.get_model(), solver.get_status(), solver.nof_vars(), solver.nof_clauses()]
        solver.append_formula([(3, 4)])
        solver.add_clause(iter([-4, 1]), no_return=True)
        seen.append(sorted(solver.enum_models(assumptions=[3])))
        seen += [solver.solve(), solver.get_core()]
    solver.delete()
    return seen


def test_a_program_for_glucose3_works_after_changing_the_import():
    assert pysat_program(amoflow.Solver) == pysat_program(Glucose3)


@pytest.mark.parametrize("encoding", ENCODING_NAMES)
def test_random_formulas_agree_with_minisat(service, encoding):
    for seed in range(6):
        clauses = random_formula(random.Random(f"{encoding} {seed}"))
        detector = ["cover", "relaxed", "exact"][seed % 3]
        with amoflow.Solver(clauses, redis=service.url, encoding=encoding, detector=detector) as s:
            assert s.solve() == satisfiable(clauses)
            assert not s.get_status() or satisfies(s.get_model(), clauses)


@pytest.mark.parametrize("name", SOLVERS)
def test_every_listed_solver_answers_under_assumptions(service, name):
    clauses = [[*clause, 99] if len(clause) > 2 else clause for clause in pigeons(6)]
    with amoflow.Solver(clauses, redis=service.url, solver=name, strategy="encode") as solver:
        assert solver.solve([-99]) is False
        assert solver.get_core() == [-99]
        assert solver.solve([1])
        assert satisfies(solver.get_model(), [*clauses, [1]])


@pytest.mark.parametrize("strategy", ["plain", "encode", "count"])
def test_a_declared_group_counts_a_repeated_literal_twice(service, strategy):
    with amoflow.Solver(redis=service.url, strategy=strategy) as solver:
        solver.add_at_most_one([*range(1, 30), 7])
        assert solver.solve([7]) is False
        assert solver.solve([8, 9]) is False
        assert solver.solve([8]) is (None if strategy == "count" else True)


def test_a_large_group_never_becomes_pairs(service):
    with amoflow.Solver(redis=service.url, encoding="pairwise") as solver:
        solver.add_at_most_one(range(1, 50_001))
        assert solver.solve([1, 50_000]) is False


@pytest.mark.parametrize(
    "call",
    [
        lambda solver: solver.add_clause([1, 0]),
        lambda solver: solver.add_clause([2**31]),
        lambda solver: solver.add_clause([-(2**31)]),
        lambda solver: solver.add_clause([1.0]),
        lambda solver: solver.add_clause(b"\0\0\0\0"),
        lambda solver: solver.add_clause(range(1, 2**20 + 2)),
        lambda solver: solver.add_mutexes([(1, 2), (3, 0)]),
        lambda solver: solver.add_mutexes([(1, 2, 3)]),
        lambda solver: solver.add_mutexes(np.array([[1, 2], [1, 2**32 + 2]])),
        lambda solver: solver.add_mutexes(np.array([[1.5, 2]])),
        lambda solver: solver.add_mutexes(np.array([1, 2])),
        lambda solver: solver.add_at_most_one([1, 2, 0]),
        lambda solver: solver.add_atmost([1, 2, 0], 0),
        lambda solver: solver.add_atmost([1, 2], 1, weights=[2]),
        lambda solver: solver.solve([0]),
    ],
)
def test_a_bad_literal_raises_at_its_call_and_changes_nothing(solver, call):
    solver.append_formula([[1], [2]])
    with pytest.raises(amoflow.InputError):
        call(solver)
    assert solver.solve()
    assert solver.get_model() == [1, 2]


def test_numpy_integers_and_odd_mutexes_are_taken(solver):
    solver.add_clause(np.array([1, 2, 3]))
    solver.add_mutexes(np.array([[1, 1], [3, -3], [2, 3], [2, -3]], np.int64))
    assert solver.solve(np.array([4]))
    assert solver.get_model() == [-1, -2, 3, 4]


def test_late_variables_do_not_collide_with_auxiliary_ones(solver):
    solver.append_formula(pigeons(8)[1:])
    assert solver.solve()
    solver.append_formula([[variable] for variable in range(73, 140)])
    assert solver.solve()
    assert solver.get_model()[72:] == list(range(73, 140))


def test_huge_variable_numbers_neither_wrap_nor_fill_memory(solver):
    solver.append_formula([[2**31 - 1, 7], [-7], [-(2**31 - 1), -(2**30)]])
    assert solver.solve()
    assert solver.get_model() == [-7, -(2**30), 2**31 - 1]


def test_a_time_out_leaves_the_solver_right(service):
    clauses = [[*clause, 999] if len(clause) > 2 else clause for clause in pigeons(16)]
    with amoflow.Solver(clauses, redis=service.url, strategy="encode") as solver:
        assert solver.solve([-999], timeout=0.3) is None
        assert (solver.get_model(), solver.get_core()) == (None, None)
        assert solver.solve([999])


@pytest.mark.parametrize("scrambled", [False, True])
def test_the_lazy_loop_ends_on_a_rebuilt_solver(service, scrambled):
    made = []

    def make():
        made.append(amoflow.Solver(redis=service.url, strategy="encode"))
        return made[0]

    lazy_pigeons(make, 8, scrambled)
    assert made[0].statistics["cliques_substituted"] == 8


def test_a_named_job_is_there_for_another_process(service, name):
    script = f"import amoflow\namoflow.Solver([[1, 2]], redis={service.url!r}, job={name!r})"
    subprocess.run([sys.executable, "-c", script], check=True)
    with amoflow.Solver([[-1]], redis=service.url, job=name) as solver:
        assert solver.solve()
        assert solver.get_model() == [-1, 2]


def test_several_solvers_work_at_once_and_leave_no_process():
    before = set(psutil.Process().children())

    def solve(holes):
        with amoflow.Solver(pigeons(holes)[holes % 2 :], strategy="portfolio") as solver:
            return solver.solve()

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(solve, [4, 5, 6, 7])) == [False, True, False, True]
    assert set(psutil.Process().children()) <= before


def test_it_works_unguarded_in_an_event_loop_and_across_a_fork(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import amoflow, asyncio, os, sys\n"
        "solver = amoflow.Solver([[1]], strategy='portfolio')\n"
        "if os.fork() == 0:\n"
        "    sys.exit()\n"
        "os.wait()\n"
        "async def cell():\n"
        "    print(solver.solve())\n"
        "asyncio.run(cell())\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("True\n", "")


def test_misuse_is_named(solver):
    with pytest.raises(amoflow.InputError, match="no encoding 'totalizer'; choose from auto"):
        amoflow.Solver(encoding="totalizer")
    with pytest.raises(amoflow.InputError, match="needs a shared server"):
        amoflow.Solver(job="plan")
    solver.delete()
    with pytest.raises(amoflow.AmoflowError, match="closed"):
        solver.solve()


@pytest.mark.parametrize(
    "step",
    [
        "producers.batching.split",
        "amoflow.clause_store.batches.bound_batches",
        "amobus.wire.codec.encode",
    ],
)
def test_an_interrupted_solve_loses_no_clause(solver, step, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    solver.add_mutexes([(1, 2)])
    solver.add_at_most_one([3, 4, 5])
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patched.setattr(step, interrupt)
        solver.solve()
    assert (solver.solve([1, 2]), solver.solve([3, 5])) == (False, False)


def test_a_solver_that_fails_to_open_adds_nothing_to_its_job(service, name):
    with pytest.raises(amoflow.InputError):
        amoflow.Solver([[1], [-1], [0]], redis=service.url, job=name)
    with amoflow.Solver([[2]], redis=service.url, job=name) as solver:
        assert solver.solve()
