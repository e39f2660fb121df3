"""Whichever of PySAT's solvers is named, with whichever flags, the answer is right."""

import copy
import multiprocessing
import pickle
import subprocess
import sys

import pysat.solvers
import pytest

import amoflow
from amoflow.solver import pacing
from amoflow.solver.search import FIRST_CONFLICTS
from solver_worker.solvers.table import BACKENDS, SOLVERS
from tests.amoflow import traces
from tests.support import ROOT, helpers_kept, pigeons, verifies

IN_PROCESS = sorted(
    {name for name, backend in BACKENDS.items() if backend.in_caller} - {"cryptosat"}
)


def in_a_process(*words):
    done = subprocess.run([sys.executable, *words], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, (done.stdout[-80:], done.stderr)


def proof_of(solver):
    return "\n".join([*solver.get_proof(), ""])


@pytest.mark.parametrize("count", [2, pytest.param(6, marks=pytest.mark.soak)])
@pytest.mark.parametrize("name", IN_PROCESS)
def test_random_traces_with_selectors_agree_with_minisat(name, count):
    """In a fork, since a solver that fails may abort its process."""
    child = multiprocessing.get_context("fork").Process(target=traces.main, args=(name, count))
    child.start()
    child.join()
    assert child.exitcode == 0


def test_so_do_they_in_the_pipeline(monkeypatch):
    monkeypatch.setattr(pacing, "FIRST_PATIENCE", 0.25)  # To have it put back.
    with helpers_kept():
        assert all(traces.run(name, ["pipeline"], range(1)) for name in SOLVERS)


@pytest.mark.parametrize("name", ["glucose3", "glucose4", "glucose42", "gluecard3", "gluecard4"])
def test_a_refutation_under_selectors_is_none_without_them(name):
    selectors = iter(range(57, 65))
    clauses = [[*c, -next(selectors)] if len(c) > 2 else c for c in pigeons(7)]
    with amoflow.Solver(name, clauses, incr=True) as solver:
        assert solver.solve(range(57, 65)) is False
        assert (sorted(solver.get_core()), solver.solve()) == (list(range(57, 65)), True)


@pytest.mark.parametrize("name", ["cadical195", "cadical300"])
def test_a_late_bound_or_propagator_may_name_eliminated_variables(name):
    program = f"""if True:
        import amoflow
        from pysat.engines import BooleanEngine
        def solved():
            solver = amoflow.Solver("{name}", [[4, 2], [2, -1, 5], [5]])
            assert solver.solve([1, -6])
            return solver
        solver = solved()
        solver.add_atmost([2, -4, -6, 1], 5, [2, 1, 1, 3])
        solver.add_atmost([-5, -2, -3], 1, [2, 2, 3])
        assert (solver.solve([1, -4, -6]), solver.solve([1, 4, 6])) == (False, True)
        solver, propagator = solved(), BooleanEngine([("linear", [[1, 2, 4], 1])])
        solver.connect_propagator(propagator)
        propagator.setup_observe(solver)
        assert (solver.solve([1]), solver.solve([-1])) == (False, True)
        solver = solved()
        solver.append_formula([[6], [-6]])
        solver.add_atmost([1, 2, 4], 3, [2, 2, 2])
        assert solver.solve() is False
    """
    in_a_process("-c", program)


@pytest.mark.parametrize("name", ["cadical195", "cadical300"])
def test_a_solver_that_went_direct_in_a_hard_call_has_counts_and_takes_a_propagator(name):
    program = f"""if True:
        import amoflow
        from amoflow.solver import pacing
        pacing.FIRST_PATIENCE = 3600
        solver = amoflow.Solver("{name}", {[[*clause, -99] for clause in pigeons(7)]})
        assert solver.solve([99]) is False
        solver.append_formula({[[*(1000 * x for x in clause), -98] for clause in pigeons(12)]})
        assert solver.solve([98], timeout=0.05) is None
        assert solver.accum_stats()["conflicts"] > {FIRST_CONFLICTS}
        solver.add_atmost([112, 113, 114], 3, [2, 2, 2])
        assert solver.solve([-98])
        solver.add_clause([112])
        assert (solver.solve([-98]), solver.solve([-98, 113])) == (True, False)
    """
    in_a_process("-c", program)


def test_a_fork_that_exits_writes_nothing_into_its_parents_proof():
    program = """if True:
        import amoflow, ctypes, os, sys
        from solver_worker.solvers._calls import capsule_address
        solver = amoflow.Solver("cadical195", with_proof=True)
        pysat = solver._calls.own.ready()
        # As when a search is still stopping, half a step waits in the C library's buffer.
        ctypes.CDLL(None).fputs(b"1 2", ctypes.c_void_p(capsule_address(pysat.prfp)))
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(pysat))  # Its thread would hold it.
        if os.fork() == 0:
            sys.exit()
        os.wait()
        assert os.fstat(pysat.prfile.fileno()).st_size == 0
    """
    in_a_process("-c", program)


@pytest.mark.parametrize("name", ["minicard", "gluecard3", "gluecard4"])
def test_a_bound_that_the_last_model_breaks_does_not_refute_a_warm_solver(name):
    with amoflow.Solver(name, [[6, 5, 2, -9]], warm_start=True) as solver:
        assert solver.solve()
        solver.add_atmost(solver.get_model()[:5], 3)
        assert solver.solve()


@pytest.mark.parametrize("name", ["cadical195", "cadical300"])
def test_a_budget_outlasts_a_late_weighted_bound(name):
    with amoflow.Solver(name, [[*clause, 99] for clause in pigeons(7)]) as solver:
        assert solver.solve([99])
        solver.conf_budget(10)
        solver.add_atmost([101, 102, 103], 3, [2, 2, 2])
        assert solver.solve_limited([-99]) is None


def test_weights_are_right_where_an_assumption_is_true_already():
    with amoflow.Solver("minisatep", [[3]]) as solver:
        assert solver.solve([8, 3, -5])
        solver.add_atmost([7, -1, -3, -5, 8, -6], 7, [4, 2, 1, 4, 4, 2])
        assert (solver.solve(), solver.solve([3, 7, -6])) == (True, True)


def test_a_copy_has_the_weighted_bounds():
    with amoflow.Solver("cadical195", strategy="encode") as solver:
        solver.add_atmost([1, 2, 3], 3, weights=[2, 2, 2])
        solver.flush()
        solver.append_formula([variable, variable + 1] for variable in range(4, 100_000))
        with pickle.loads(pickle.dumps(solver)) as other:
            assert (other.solve([1, 2]), other.solve([1])) == (False, True)


@pytest.mark.parametrize("name", ["g3", "m22", "gc4", "cadical195"])
@pytest.mark.parametrize("later", [[[-1]], [[2]], [[-1, 2], [-2]], [[]]])
@pytest.mark.parametrize("assumptions", [None, [], [3]])
def test_the_status_after_a_later_clause_is_pysats(name, later, assumptions):
    def seen(make):
        with make(name, [[1], [1, 3]]) as solver:
            if assumptions is not None:
                solver.solve(assumptions)
            solver.append_formula(later)
            return solver.get_status(), name == "cadical195" or solver.get_model() is None

    assert seen(amoflow.Solver) == seen(pysat.solvers.Solver)


def test_a_proof_of_the_pipeline_makes_way_for_later_variables():
    clauses = pigeons(8)
    with amoflow.Solver(clauses, with_proof=True, strategy="encode") as solver:
        assert solver.solve() is False
        more = [[sign * v, sign * (v + 1), 1] for v in range(73, 103) for sign in (1, -1)]
        solver.append_formula(more)
        assert verifies(clauses + more, proof_of(solver))


def test_a_proof_under_assumptions_holds_with_the_core_or_is_refused():
    clauses = [[*clause, 99] if len(clause) > 2 else clause for clause in pigeons(4)]
    with amoflow.Solver(clauses, with_proof=True) as solver:
        assert solver.solve([-99]) is False
        with copy.copy(solver) as other:
            assert verifies([*clauses, [-99]], proof_of(other))
    with amoflow.Solver(clauses, with_proof=True, strategy="encode") as solver:
        assert solver.solve([-99]) is False
        with pytest.raises(amoflow.AmoflowError, match="no proof under assumptions"):
            solver.get_proof()
