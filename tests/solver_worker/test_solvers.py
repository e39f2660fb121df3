"""The one interface, by direct calls and by PySAT's."""

import os
import subprocess
import sys
from array import array
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

from benchmarks.rigs.rig import eventually
from solver_worker.solvers import kissat
from solver_worker.solvers.interface import UNKNOWN, exported
from solver_worker.solvers.opening import direct_calls_work, open_solver
from solver_worker.solvers.table import SOLVERS
from tests.support import hard_formula, pigeons, random_formula, satisfiable, satisfies

DIRECT = [name for name, backend in SOLVERS.items() if backend.symbols]
is_direct = pytest.mark.skipif(os.environ.get("AMOFLOW_DIRECT_CALLS") == "0", reason="switched off")


def loaded(name, clauses, seed=0):
    solver = open_solver(SOLVERS[name], direct=direct_calls_work(SOLVERS[name]))
    solver.seed(seed)
    solver.load(array("i", (token for clause in clauses for token in (*clause, 0))))
    return solver


@pytest.mark.parametrize("may_crash", [True, False])
@pytest.mark.parametrize("name", DIRECT)
def test_direct_calls_work_unless_they_are_switched_off(name, may_crash):
    assert direct_calls_work(SOLVERS[name], may_crash) == (
        os.environ.get("AMOFLOW_DIRECT_CALLS") != "0"
    )


@pytest.mark.parametrize("name", DIRECT)
def test_answers_and_cores_agree_with_minisat(name):
    for chance in map(Random, range(200)):
        clauses = random_formula(chance)
        assumed = [
            chance.choice([1, -1]) * chance.randint(1, 14) for _ in range(chance.randrange(4))
        ]
        verdict, literals = loaded(name, clauses).solve(assumed)
        assert verdict == satisfiable(clauses, assumed)
        if verdict:
            assert satisfies(literals, [*clauses, *([literal] for literal in assumed)])
        else:
            assert set(literals) <= set(assumed)
            assert not satisfiable(clauses, literals)


@is_direct
def test_a_lean_kissat_has_its_options_and_agrees_with_minisat():
    for clauses in (random_formula(Random(seed)) for seed in range(100)):
        solver = open_solver(SOLVERS["kissat404"], direct=True)
        solver.configure(kissat.PLAIN)
        solver.load(array("i", (token for clause in clauses for token in (*clause, 0))))
        assert solver.solve([])[0] == satisfiable(clauses)
    option = exported("kissat_get_option", "i", "ps")
    assert (option(solver._kissat, b"simplify"), option(solver._kissat, b"preprocess")) == (0, 0)


@is_direct
@pytest.mark.parametrize("name", DIRECT)
def test_a_budget_or_another_thread_stops_it(name):
    assert loaded(name, hard_formula()).solve([], 10) is UNKNOWN
    solver = loaded(name, hard_formula())
    with ThreadPoolExecutor(1) as thread:
        call = thread.submit(solver.solve, [])
        eventually(lambda: getattr(solver, "_is_solving", call.running()))
        if solver.backend.incremental:
            assert solver.counts()["conflicts"] == 0  # And it does not abort.
        solver.interrupt()
        assert call.result() is UNKNOWN


@is_direct
@pytest.mark.parametrize("name", [name for name in SOLVERS if SOLVERS[name].stops_at_restarts])
def test_an_interrupted_glucose_restarts_at_once_and_then_searches_as_before(name):
    solver, twin = loaded(name, pigeons(12)), loaded(name, pigeons(12))
    solver.interrupt()
    solver.clear_interrupt()
    assert solver.solve([], 3000) is twin.solve([], 3000) is UNKNOWN
    assert solver.counts() == twin.counts()
    solver._restarts.force()
    before = solver.counts()
    assert solver.solve([], 3000) is UNKNOWN
    assert solver.counts()["restarts"] - before["restarts"] >= 3000 // 55


@is_direct
@pytest.mark.parametrize("name", [name for name in DIRECT if name != "cadical103"])
def test_a_seed_of_any_size_reaches_the_solver(name):
    solver = loaded(name, [], seed=2**62 + 7)
    if solver.backend.incremental:
        assert solver._method("3getEPKc", "i", "s")(solver._cadical, b"seed") == 7
    else:
        assert exported("kissat_get_option", "i", "ps")(solver._kissat, b"seed") == 7


@pytest.mark.parametrize(
    ("fault", "said"),
    [("raise AttributeError('undefined symbol')", "undefined symbol"), ("os.abort()", "status -6")],
)
def test_where_direct_calls_fail_pysats_take_over_and_that_is_said(tmp_path, fault, said):
    (tmp_path / "sitecustomize.py").write_text(
        f"import ctypes, os\nclass Broken(ctypes.CDLL):\n    def __getitem__(self, name):\n"
        f"        if name[0] in 'mp': return lambda *_: 0\n        {fault}\nctypes.CDLL = Broken\n"
    )
    words = [sys.executable, "-m", "amoflow", "solve", "-", "--strategy=plain", "--solver=kissat"]
    settings = os.environ | {"PYTHONPATH": str(tmp_path), "AMOFLOW_DIRECT_CALLS": "1"}
    done = subprocess.run(
        words, input="1 2 0\n-1 0\n", env=settings, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.splitlines()[-1]) == (10, "v -1 2 0")
    assert done.stderr.count("PySAT's slower calls") == 1
    assert said in done.stderr
