"""A Solver under selectors: its races, its re-encoding, its guarded bounds and its explanations."""

import json
from itertools import combinations, product
from random import Random

import psutil
import pytest

import amoflow
from amoflow.solver import pacing
from amoflow.solver.threads import Call
from solver_worker.solvers.interface import direct_calls_are_allowed
from tests import support
from tests.guarded import guarded_pigeons, random_assumptions, random_guarded
from tests.support import helpers_kept, pigeons, satisfiable, satisfies

pytestmark = pytest.mark.usefixtures("forked_helpers")


def agrees_with_minisat(solver, clauses, assumed):
    """Returns the verdict."""
    verdict = solver.solve(assumed)
    if verdict:
        assert satisfies(solver.get_model(), [*clauses, *([literal] for literal in assumed)])
    elif verdict is False:
        assert set(core := solver.get_core() or []) <= set(assumed)
        assert not satisfiable(clauses, core)
    return verdict


def trace(solver, chance, before_a_call=lambda assumed: None):
    """Symmetric formulas under selectors, with later clauses and bounds. Returns the verdicts."""
    later, selectors = random_guarded(chance)
    clauses, verdicts = [], []
    for share in (0.9, 1, 1, 1):
        solver.append_formula(
            more := [c for c in later if c not in clauses and chance.random() < share]
        )
        clauses += more
        if chance.random() < 0.2:
            counted = [chance.choice(chance.choice(later)) for _ in range(4)]
            guard = [chance.choice(selectors)] * (length := chance.choice([0, 2]))
            solver.add_atmost([*guard, *counted], 2 + length)
            clauses += [[-x for x in (*guard, *many)] for many in combinations(counted, 3)]
        if chance.random() < 0.2:
            clauses.append([chance.choice([1, -1]) * chance.choice(chance.choice(later))])
            solver.add_clause(clauses[-1])
        before_a_call(assumed := random_assumptions(chance, later, selectors))
        verdicts.append(agrees_with_minisat(solver, clauses, assumed))
    return verdicts


@pytest.mark.parametrize(
    "options",
    [{"strategy": name} for name in ("portfolio", "count", "narrow")]
    + [{"strategy": "encode", "solver": "kissat404"}],
    ids=lambda options: options["strategy"],
)
def test_random_traces_agree_with_minisat_in_the_pipeline(options):
    verdicts = []
    with helpers_kept():
        for chance in map(Random, range(6)):
            with amoflow.Solver(**options) as solver:
                verdicts += trace(solver, chance)
    assert verdicts.count(False) >= 2


def test_random_traces_agree_with_minisat_on_a_solver_that_is_re_encoded_again_and_again(
    monkeypatch,
):
    monkeypatch.setattr("amoflow.solver.recoding._GROWTH", 0)
    monkeypatch.setattr("amoflow.local.guards._LEAST_SAVED", -1)
    verdicts = []
    for chance in map(Random, range(60)):
        with amoflow.Solver(min_clique=3, cores=1) as solver:

            def recode(assumed, calls=solver._calls, chance=chance):
                if chance.random() < 0.5:
                    calls._recoder.recode(calls.own, calls.store.inward(assumed), Call())

            verdicts += trace(solver, chance, recode)
    assert min(verdicts.count(True), verdicts.count(False)) > 40


def test_on_one_core_a_hard_call_is_re_encoded_under_its_guards_and_starts_no_process(monkeypatch):
    monkeypatch.setattr(pacing, "FIRST_PATIENCE", 0)
    clauses, of_pigeons, of_holes, _ = guarded_pigeons(11, 10)
    before = set(psutil.Process().children())
    with amoflow.Solver(clauses, cores=1) as solver:
        assert solver.solve(of_pigeons + of_holes) is False
        assert sorted(solver.get_core()) == of_pigeons + of_holes
        assert agrees_with_minisat(solver, clauses, of_pigeons + of_holes[1:])
        assert solver.statistics["answers"] == {"process": 2}
        assert set(psutil.Process().children()) <= before
    for cores in (0, -1, 1.5, "2"):
        with pytest.raises(amoflow.InputError, match="cores is a whole number"):
            amoflow.Solver(cores=cores)


def test_a_solver_that_loses_a_race_is_kept_and_a_core_is_found_once(race_only):
    race_only("encode", "count")
    clauses, of_pigeons, of_holes, idle = guarded_pigeons(21, 20)
    with amoflow.Solver(clauses) as solver:
        assert solver.solve(idle)
        engine = solver._calls.own
        warm, before = engine.solver, solver.accum_stats()["conflicts"]
        assert solver.solve(idle + of_pigeons + of_holes) is False
        assert sorted(solver.get_core()) == of_pigeons + of_holes
        solver._calls._pacing.patience = 3600  # The pipeline knows that core too.
        assert solver.solve(of_holes + of_pigeons) is False
        assert solver.statistics["answers"] == {"process": 2, "count": 1}
        assert solver.accum_stats()["conflicts"] > before
        assert engine.solver is warm or not direct_calls_are_allowed()


def test_a_race_remembers_a_core_for_as_long_as_it_is_assumed(race_only):
    race_only("encode", "count")
    clauses, of_pigeons, of_holes, idle = guarded_pigeons(21, 20)
    with amoflow.Solver(clauses, strategy="portfolio") as solver:
        assert solver.solve(idle + of_pigeons + of_holes) is False
        solver.add_clause([5000, 5001])
        assert solver.solve([-5000, *of_holes, *of_pigeons]) is False
        assert solver.statistics["answers"] == {"count": 2}
        assert solver.statistics["seconds"]["solve"] == 0
        assert solver.solve(of_holes[:3] + of_pigeons)


def test_guarded_bounds_share_a_totalizer_and_hold_only_under_their_guards():
    counted, limits = [1, -2, 3, 3, 4], {11: 1, -12: 3, 13: 2, 14: 2, 15: 4, 16: 0}
    with amoflow.Solver([[1, 2, 3, 4, -1]]) as solver:
        for guard, limit in limits.items():
            solver.add_atmost([guard] * (len(counted) - limit) + counted, len(counted))
        assert all(bound.is_encoded for bound in solver._store.bounds)
        for signs in product([1, -1], repeat=4):
            values = [sign * v for v, sign in enumerate(signs, 1)]
            true = sum(literal in values for literal in counted)
            for on, off in product(limits, repeat=2):
                assert solver.solve([*values, on, -off]) == (true <= limits[on] and on != off)
        assert solver.solve()
        assert len(solver.get_model()) == 16


def test_an_explanation_is_the_commands_and_has_the_programs_numbers():
    shift = 2**30
    clauses = [[x + (shift if x > 0 else -shift) for x in clause] for clause in pigeons(4)]
    printed = support.amoflow(
        "solve", "-", "--json", "--strategy", "count", stdin=support.dimacs(clauses)
    )
    expected = json.loads(printed.stdout)
    with amoflow.Solver(clauses[1:]) as solver:
        assert solver.explain() is None
        assert (solver.solve(), solver.explain()) == (True, None)
        solver.add_clause(clauses[0])
        assert solver.solve() is False
        found = solver.explain()
        assert solver.statistics["answers"] == {"process": 2}
    assert found.pop("explanation") == expected["explanation"]
    for kind, rows in expected["certificate"].items():
        assert sorted(sorted(r["literals"]) for r in found[kind]) == sorted(
            sorted(r["literals"]) for r in rows
        )


def test_three_pigeons_in_two_holes_are_explained_and_a_later_conflict_is_not_by_that():
    with amoflow.Solver([*clause, -9] for clause in pigeons(2)) as solver:
        assert solver.solve([9]) is False
        assert solver.explain()["explanation"].startswith("3 clauses need 3 true literals; 2 cl")
        solver.append_formula([[7], [-7]])
        assert solver.explain()["explanation"].startswith("unit propagation")


def test_a_refutation_that_is_no_count_has_no_explanation():
    odd_cycle = [[s * v, s * (v % 5 + 1)] for v in range(1, 6) for s in (1, -1)]
    parity = [[*clause, *more] for clause in odd_cycle for more in product([8, -8], [9, -9])]
    with amoflow.Solver(parity) as solver:
        assert (solver.solve(), solver.explain()) == (False, None)


@pytest.mark.parametrize("words", [[], ["--cores", "1"], ["--solver", "cadical195"]])
def test_easy_queries_stay_in_the_commands_process_and_a_hard_one_is_answered(words):
    clauses, of_pigeons, of_holes, idle = guarded_pigeons(11, 10)
    lines = [" ".join(map(str, [*row, 0])) for row in clauses]
    queries = (idle, idle + of_pigeons + of_holes, [1, 11, 2001])
    lines += [" ".join(map(str, ["a", *assumed, 0])) for assumed in queries]
    done = support.amoflow(
        "solve", "-", "--json", *words, stdin="\n".join(["p inccnf", *lines, ""])
    )
    easy, hard, last = map(json.loads, done.stdout.splitlines())
    assert (easy["strategy"], done.returncode) == ("process", 20)
    assert easy["solver"] == ("cadical195" if "--solver" in words else "glucose3")
    assert satisfies(easy["model"], clauses)
    assert (sorted(hard["core"]), sorted(last["core"])) == (of_pigeons + of_holes, [1, 11, 2001])
    assert last["statistics"]["clauses_before"] == len(clauses)
