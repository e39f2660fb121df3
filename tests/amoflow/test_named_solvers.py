"""`amoflow.solvers` in place of `pysat.solvers`, and the same search as there."""

import pickle
from random import Random

import pysat.solvers
import pytest
from pysat.examples import rc2
from pysat.formula import WCNF

import amoflow
import amoflow.solvers
from amoflow.solver import pacing, routes
from amoflow.solver.search import FIRST_CONFLICTS
from solver_worker.solvers.interface import direct_calls_are_allowed
from tests.support import helpers_kept, pigeons

pytestmark = pytest.mark.usefixtures("forked_helpers")

CLASSES = [
    name
    for name, kind in vars(pysat.solvers).items()
    if isinstance(kind, type) and hasattr(kind, "solve") and name not in ("Solver", "CryptoMinisat")
]


def test_it_has_every_name():
    for name, theirs in vars(pysat.solvers).items():
        if not name.startswith("_"):
            ours = getattr(amoflow.solvers, name)
            assert issubclass(ours, amoflow.Solver) if hasattr(theirs, "solve") else ours is theirs


def test_each_class_runs_the_solver_that_it_names(race_only):
    race_only("encode")
    with helpers_kept():
        for name in CLASSES:
            with getattr(amoflow.solvers, name)([[1, 2], [-1]]) as solver:
                assert (solver.solve(), solver.get_model()) == (True, [-1, 2])
                assert solver.statistics["winner"]["solver"] == name.lower()


def test_the_arguments_and_the_default_are_pysats():
    def solver_of(made):
        with made:
            made.solve()
            return made.statistics["winner"]["solver"]

    assert solver_of(amoflow.solvers.Solver()) == "minisat22"
    closed = amoflow.solvers.Cadical195([[1], [-1]], False, False, True)
    assert (closed.solve(), closed.get_proof()[-1]) == (False, "0")
    copy = pickle.loads(pickle.dumps(closed))
    closed.delete()
    closed.new([[1]])
    assert [solver_of(closed), type(copy)] == ["cadical195", amoflow.solvers.Cadical195]
    assert solver_of(amoflow.solvers.Solver("g4", [[1]], True, cores=1)) == "glucose4"
    with pytest.raises(amoflow.solvers.NoSuchSolverError):
        amoflow.solvers.Solver("chaff")
    for name in ("Glucose3", "Minicard", "Cadical195"):
        ours, theirs = (getattr(module, name)() for module in (amoflow.solvers, pysat.solvers))
        assert ours.supports_atmost() == bool(theirs.supports_atmost())


@pytest.fixture
def unraced(monkeypatch):
    if not direct_calls_are_allowed():
        pytest.skip("CaDiCaL then pauses for other threads")
    monkeypatch.setattr(pacing, "FIRST_PATIENCE", 3600)


@pytest.mark.parametrize("name", ["glucose3", "cadical195"])
def test_a_hard_first_call_searches_exactly_as_under_pysat(unraced, monkeypatch, name):
    def models(make):
        clauses = [[*clause, 99] if len(clause) > 2 else clause for clause in pigeons(7, seed=1)]
        with make(name, clauses) as solver:
            assert solver.solve([-99]) is False
            return solver.solve() and solver.get_model()

    monkeypatch.setattr(routes, "affords_handover", lambda _: False)
    assert models(amoflow.Solver) == models(pysat.solvers.Solver)


@pytest.mark.parametrize("name", ["glucose3", "cadical195"])
def test_rc2_meets_the_same_conflicts_as_under_pysat(unraced, monkeypatch, name):
    def search():
        formula, chance = WCNF(), Random(0)
        formula.extend([-v for v in chance.sample(range(1, 71), 2)] for _ in range(260))
        formula.extend([[v] for v in range(1, 71)], weights=[1] * 70)
        with rc2.RC2(formula, solver=name, exhaust=True, minz=True) as maxsat:
            return maxsat.compute(), maxsat.oracle.accum_stats()

    theirs = search()
    monkeypatch.setattr(rc2, "Solver", amoflow.Solver)
    assert search() == theirs
    assert 100 < theirs[1]["conflicts"] < FIRST_CONFLICTS  # So no call may pause.
