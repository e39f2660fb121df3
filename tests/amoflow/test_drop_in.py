"""Programs for PySAT's solvers get from ours what they got from those."""

import copy
import pickle
import random
import signal
import subprocess
import sys
import threading
from itertools import combinations

import pysat.solvers
import pytest
from pysat.engines import BooleanEngine
from pysat.examples import fm, lbx, lsu, mcsls, musx, rc2
from pysat.formula import CNFPlus, WCNFPlus

import amoflow
from amoflow.solver import pacing
from solver_worker.solvers.interface import SatSolver
from tests.support import alarm, hard_formula, pigeons, satisfiable, satisfies, verifies

pytestmark = pytest.mark.usefixtures("forked_helpers")

SWITCHED = [[*clause, 999] if len(clause) > 2 else clause for clause in pigeons(16)]


def weighted(seed):
    chance, formula = random.Random(seed), WCNFPlus()
    for group in (chance.sample(range(1, 11), 4) for _ in range(3)):
        formula.extend([-a, -b] for a, b in combinations(group, 2))
    for variable in range(1, 11):
        formula.append([variable], weight=chance.randint(1, 5))
    return formula


def with_equal_weights(formula):
    formula.wght = [1] * len(formula.soft)
    return formula


def cost(tool, run):
    run(tool)
    return tool.cost


def correction_sets(tool):
    found = []
    for correction in tool.enumerate():
        tool.block(correction)
        found.append(sorted(correction))
    return sorted(found)


TOOLS = {
    rc2: lambda f: cost(rc2.RC2(f, exhaust=True, minz=True, trim=2), rc2.RC2.compute),
    lsu: lambda f: cost(lsu.LSU(with_equal_weights(f)), lsu.LSU.solve),
    fm: lambda f: cost(fm.FM(f, verbose=0), fm.FM.compute),
    musx: lambda f: musx.MUSX(f, verbosity=0).compute(),
    lbx: lambda f: correction_sets(lbx.LBX(f, use_cld=True)),
    mcsls: lambda f: correction_sets(mcsls.MCSls(f, use_cld=True)),
}


@pytest.mark.parametrize("module", TOOLS, ids=lambda module: module.__name__)
def test_pysats_tools_give_the_same_results(module, monkeypatch):
    theirs = [TOOLS[module](weighted(seed)) for seed in range(10)]
    monkeypatch.setattr(module, "Solver", amoflow.Solver)
    assert [TOOLS[module](weighted(seed)) for seed in range(10)] == theirs
    assert all(theirs)


def wide_program(make, name):
    with make(name, [[-1, 2], [-2, 3]], True) as solver:
        solver.set_phases([4, -5])
        seen = [solver.add_clause([4, 5], no_return=False), solver.propagate([1])]
        seen += [solver.solve_limited([1]), solver.get_model(), solver.get_core()]
        seen += [sorted(solver.enum_models([1], projection=[5, 4])), sorted(solver.accum_stats())]
        seen += [solver.append_formula([[6], [-6], [7]], no_return=False), solver.get_status()]
        assert 0 < solver.time() < solver.time_accum()
    solver.new(name, pigeons(9))
    for limit in (solver.conf_budget, solver.prop_budget):
        limit(10)
        seen += [solver.solve_limited(), solver.get_status(), solver.get_core()]
        limit(-1)
    solver.interrupt()
    seen.append(solver.solve_limited(expect_interrupt=True))
    solver.clear_interrupt()
    solver.conf_budget(1)
    return [*seen, solver.solve([1, 10]), solver.solve_limited([1, 10]), solver.time()]


@pytest.mark.parametrize("name", ["g3", "glucose4", "m22", "gc3"])
def test_the_wide_interface_returns_what_pysats_does(name):
    assert wide_program(amoflow.Solver, name) == wide_program(pysat.solvers.Solver, name)


@pytest.mark.parametrize("name", ["g3", "minicard", "cadical195"])
def test_bounds_count_as_in_minicard_and_stay_out_of_models(name):
    def models(make, name):
        with make(name, CNFPlus(from_string="p cnf+ 7 2\n1 2 3 4 5 6 7 <= 3\n1 2 0\n")) as solver:
            solver.solve()
            solver.add_atmost([-8, 9, 10, 1, 2, 3, 4], 1)
            return sorted(solver.enum_models())

    assert models(amoflow.Solver, name) == models(pysat.solvers.Solver, "minicard")


@pytest.mark.parametrize("name", ["cadical195", "minisatep"])
def test_weights_and_propagators_reach_the_solver_that_has_them(name):
    with amoflow.Solver(name) as solver:
        solver.add_atmost([1, 2, 3], 4, weights=[2, 2, 3])
        assert (solver.solve([1, 2]), solver.solve([1, 3])) == (True, False)
    with amoflow.Solver(name, [[1, 2, 3]]) as solver:
        propagator = BooleanEngine([("linear", [[1, 2, 3], 1])])
        solver.connect_propagator(propagator)
        propagator.setup_observe(solver)
        assert len(list(solver.enum_models())) == 3
        with pytest.raises(TypeError, match="cannot be copied"):
            copy.copy(solver)
    with amoflow.Solver("cadical195", [[2**30]]) as solver, pytest.raises(amoflow.AmoflowError):
        solver.observe(2**30)
    with pytest.raises(NotImplementedError):
        amoflow.Solver().add_xor_clause([1, 2])
    with pytest.raises(pysat.solvers.NoSuchSolverError):
        amoflow.Solver(name="chaff")


def test_easy_calls_start_nothing_and_import_nothing_heavy():
    program = """if True:
        import sys, amoflow, psutil
        from amoflow.solver import pacing
        pacing.FIRST_PATIENCE = 60
        solver = amoflow.Solver([[1, 2]])
        solver.add_at_most_one(range(1, 20_001))
        print(solver.solve([1, 20_000]), solver.solve(timeout=60), solver.statistics["answers"])
        print(psutil.Process().children(), {"numpy", "redis", "typer"} & set(sys.modules))
    """
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed == "False True {'process': 2}\n[] set()\n"


@pytest.mark.parametrize("name", ["g3", "cadical195"])
def test_a_hard_call_is_won_by_the_pipeline_and_then_is_easy(name):
    with amoflow.Solver(name, SWITCHED) as solver:
        assert (solver.solve_limited([-999]), solver.get_core()) == (False, [-999])
        assert solver.statistics["winner"]["strategy"] != "process"
        solver.conf_budget(100)
        assert (solver.solve_limited([-999]), solver.get_core()) == (False, [-999])
        assert solver.solve()
        assert satisfies(solver.get_model(), SWITCHED)


@pytest.mark.parametrize("holes", [4, 12])
def test_a_proof_verifies_whoever_found_it(holes):
    with amoflow.Solver(pigeons(holes), with_proof=True) as solver:
        assert solver.solve() is False
        assert verifies(pigeons(holes), "\n".join(solver.get_proof()) + "\n")
        with copy.copy(solver) as other:
            assert verifies(pigeons(holes), "\n".join(other.get_proof()) + "\n")


def test_a_hard_call_ends_on_an_interrupt_a_time_out_a_signal_or_closing():
    solver = amoflow.Solver([[*clause, 999] for clause in hard_formula()])
    threading.Timer(0.5, solver.interrupt).start()
    assert solver.solve_limited([-999], expect_interrupt=True) is None
    assert solver.solve([-999], timeout=0.1) is None
    with pytest.raises(TimeoutError), alarm(0.1, TimeoutError()):
        solver.solve([-999])
    assert solver.solve([999])
    threading.Timer(0.1, solver.delete).start()
    with pytest.raises(amoflow.AmoflowError, match="closed"):
        solver.solve([-999])


@pytest.mark.parametrize("name", ["maplechrono", "maplecm", "maplesat"])
def test_no_solver_takes_the_programs_alarm(name):
    with alarm(100, TimeoutError()), amoflow.Solver(name, pigeons(4)) as solver:
        assert solver.solve() is False
        assert 0 < signal.getitimer(signal.ITIMER_REAL)[0] <= 100


def test_a_program_may_end_while_its_solver_is_still_stopping():
    program = f"import amoflow; print(amoflow.Solver({SWITCHED}).solve([-999], timeout=0.3))"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "None\n", "")


def test_without_a_helper_the_solver_here_goes_on(monkeypatch, caplog):
    def refuse(_):
        raise OSError("no process")

    monkeypatch.setattr("amoflow.local.session.ForkServer", refuse)
    monkeypatch.setattr("amoflow.local.session._helpers", {})
    monkeypatch.setattr(pacing, "FIRST_PATIENCE", 0)
    with amoflow.Solver("cadical153", pigeons(8)) as solver:
        assert solver.solve() is False
    assert "solving without its race: OSError: no process" in caplog.text


def test_a_wrong_model_is_withheld(monkeypatch):
    with amoflow.Solver([[1, 2], [-1, 3]]) as solver:
        solver.add_at_most_one([2, 3])
        for wrong in ([-1, -2, 3], [1, -2, -3], [1, 2, 3], [-1, 2, -3]):
            assert solver.solve([1])
            with monkeypatch.context() as patched:
                patched.setattr(SatSolver, "solve", lambda *_, model=wrong, **__: (True, model))
                with pytest.raises(amoflow.AmoflowError, match="withheld"):
                    solver.solve([3] if wrong[2] > 0 or wrong[1] > 0 else [])
            assert solver.get_model() is None


def test_repeatable_answers_do_not_depend_on_the_clock(monkeypatch):
    def answers(patience):
        monkeypatch.setattr(pacing, "FIRST_PATIENCE", patience)
        clauses = [[*clause, 99] if len(clause) > 2 else clause for clause in pigeons(8, seed=1)]
        with amoflow.Solver(clauses, repeatable=True) as solver:
            seen = [solver.solve([-99]), solver.get_core(), solver.solve(), solver.get_model()]
            assert solver._store.is_renumbered  # It was re-encoded on the way.
            return [*seen, solver.accum_stats()]

    assert answers(0) == answers(60)
    with amoflow.Solver(pigeons(16), repeatable=True) as solver:
        monkeypatch.setattr(solver._calls._pacing, "patience", 0)
        assert solver.solve() is False


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_a_copy_has_the_formula_and_then_goes_its_own_way(duplicate):
    with amoflow.Solver("m22", [[1, 2]]) as solver:
        solver.add_atmost(range(1, 8), 2)
        solver.solve([1, 9])
        solver.add_clause([-8, 3])
        with duplicate(solver) as other:
            assert other.get_model() == solver.get_model()
            assert (other.nof_vars(), other.nof_clauses()) == (9, 3)
            assert (other.solve([8, 4]), other.solve([8])) == (False, True)
            other.add_clause([-1])
            assert (other.solve([1]), solver.solve([1])) == (False, True)


@pytest.mark.parametrize("name", ["g3", "g4", "m22", "minicard"])
def test_a_warm_start_changes_no_answer(name):
    for chance in map(random.Random, range(100)):
        clauses = []
        with amoflow.Solver(name, warm_start=True) as solver:
            for _ in range(25):
                literals = [v * chance.choice([1, -1]) for v in chance.sample(range(1, 8), 5)]
                clauses.append(literals[: chance.choice([1, 2, 2, 3, 3, 3])])
                solver.add_clause(clauses[-1])
                assumptions = literals[3:] * (chance.random() < 0.15)
                assert solver.solve(assumptions) == satisfiable(clauses, assumptions)
                if chance.random() < 0.1:
                    solver.start_mode(warm=True)


def test_a_budget_is_the_programs_alone():
    with amoflow.Solver([[1, 2]]) as solver:
        assert solver.solve()
        solver.append_formula(pigeons(7))
        solver.prop_budget(10**12)
        assert solver.solve_limited() is False


def test_a_sparse_model_has_the_assumptions():
    with amoflow.Solver([[1], [-2]]) as solver:
        assert solver.solve([20_000_000])
        assert solver.get_model() == [1, -2, 20_000_000]


@pytest.mark.parametrize("name", ["cadical103", "cadical153", "cadical195", "cadical300"])
def test_cadicals_give_proofs_after_pysats_solver_was_replaced(name, monkeypatch):
    monkeypatch.setattr("pysat.solvers.Solver", amoflow.Solver)
    with amoflow.Solver(name, pigeons(3), with_proof=True) as solver:
        assert solver.solve() is False
        assert verifies(pigeons(3), "\n".join(solver.get_proof()))
