"""Added at-most-ones, recovered encodings and named conjunctions change no result."""

import io
from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF
from pysat.solvers import Minisat22

import amoflow as api
from amobus.formula.rows import Rows, ints
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Input, Request
from amoflow.requests.results import Results
from solver_worker.analysis.problem import Problem
from solver_worker.checking.claims import Checker, Claim
from solver_worker.checking.original import WrongAnswer
from solver_worker.checking.rewriting import Names, Rewriting
from solver_worker.rewriting.encodings import recover_encodings
from solver_worker.rewriting.steps import Rewritten
from solver_worker.strategies.cdcl import Encode
from tests.implicit import frequencies, rooms, with_counters
from tests.optimisation.problems import Weighted
from tests.schedules import scrambled
from tests.support import (
    amoflow,
    ask,
    clauses_in,
    dimacs,
    original_of,
    publish,
    satisfiable,
    satisfies,
    verifies,
)


def small_rooms(chance):
    """Most periods are closed to each lecture, or a refutation would be slow."""
    clauses = rooms(14, 5, 3)
    return clauses + [[-x] for row in clauses[:14] for x in chance.sample(row, 3)]


def limited(original):
    return Rewritten((original,)).with_choices_limited(Problem.of(original))


def recovered(original):
    return Rewritten((original,)).after(recover_encodings(original, Problem.of(original)))


def named(original):
    return Rewritten((original,)).with_conjunctions_named()


KINDS = {
    "choices": (frequencies, limited),
    "counters": (with_counters, recovered),
    "conjunctions": (small_rooms, named),
}


def with_noise(clauses, chance):
    """It may give a choice's value, or a counter's variable, another use."""
    last = max(abs(x) for clause in clauses for x in clause)
    sizes = [chance.randint(1, 3) for _ in range(chance.choice([0, 1, 3]))]
    noise = [[chance.choice([1, -1]) * chance.randint(1, last) for _ in range(n)] for n in sizes]
    return clauses + noise


def models_of(clauses):
    with Minisat22(bootstrap_with=clauses) as solver:
        return [tuple(model) for model in solver.enum_models()]


@pytest.fixture
def strong_alone(race_only, monkeypatch):
    """The primary would answer such small formulas first."""
    race_only("encode", "strong")
    monkeypatch.setattr(Encode, "run", lambda *_: Claim())


@pytest.mark.parametrize("kind", KINDS)
def test_a_step_keeps_the_verdict_and_passes_its_check(kind):
    (make, rewrite), seen = KINDS[kind], Counter()
    for seed in range(60):
        chance = Random(seed)
        clauses = scrambled(with_noise(make(chance), chance), chance)
        rewritten = rewrite(original := original_of(clauses))
        with Minisat22(bootstrap_with=list(rewritten.formula.as_clauses())) as solver:
            verdict = solver.solve()
            true = ints(x for x in solver.get_model() or () if x > 0)
        assert verdict == satisfiable(clauses)
        claim = rewritten.restored(Claim("SAT" if verdict else "UNSAT", true), Request())
        answer = Checker(original).answer(claim, Request())
        assert answer.status == ("SAT" if verdict else "UNSAT")
        seen[verdict] += bool(rewritten.steps)
    assert min(seen[True], seen[False]) >= 3, seen


@pytest.mark.parametrize("kind", KINDS)
def test_verdicts_and_cores_hold_under_assumptions_and_later_input(own_host, strong_alone, kind):
    for seed in range(4):
        chance = Random(seed)
        clauses = KINDS[kind][0](chance)
        job, pair = publish(own_host.bus, f"job{seed}", clauses), clauses[0][:2]
        # Both values of a choice are wanted, which an added at-most-one would forbid.
        later = [[x, -1000] for x in pair]
        for assumed in ([], pair, [1000], []):
            if assumed == [1000]:
                job, clauses = publish(own_host.bus, f"job{seed}", later), clauses + later
            answer = ask(job, Request(FOR_SOLVING, assumptions=ints(assumed), keep_warm=True))
            assert (answer.status == "SAT") == satisfiable(clauses, assumed)
            if answer.status == "SAT":
                assert satisfies(answer.model.tolist(), [*clauses, *([x] for x in assumed)])
            else:
                assert answer.status == "UNSAT"
                assert not satisfiable(clauses, answer.core.tolist())


def test_an_enumeration_has_the_models_in_which_a_choice_has_two_values(strong_alone):
    clauses = frequencies(Random(1), stations=2, channels=6)
    assert limited(original_of(clauses)).steps
    with api.Solver(clauses, strategy="portfolio") as solver:
        found = sorted(map(tuple, solver.enum_models()))
    assert found == sorted(models_of(clauses))
    assert any(sum(x > 0 for x in model) > 2 for model in found)


def test_an_optimum_may_need_two_values_of_a_choice(host, name):
    for seed in range(4):
        chance = Random(seed)
        hard = frequencies(chance, stations=3, channels=12)
        problem = Weighted(hard, [([x], chance.randint(1, 5)) for x in hard[0]])
        with RC2(WCNF(from_string=problem.text())) as peer:
            assert sum(0 < x <= 12 for x in peer.compute()) > 1
            job = problem.publish(host.bus, f"{name}-{seed}")
            assert ask(job, Request(FOR_SOLVING, minimises=True)).optimum == peer.cost


def test_encode_adds_no_at_most_one():
    clauses = frequencies(Random(1), stations=2, channels=8)
    assert len(models_of(api.reencode(clauses).clauses)) == len(models_of(clauses))


@pytest.mark.parametrize("kind", KINDS)
def test_a_proof_has_the_steps(own_host, strong_alone, kind):
    make, rewrite = KINDS[kind]
    formulas = (make(Random(seed)) for seed in range(100))
    clauses = next(c for c in formulas if not satisfiable(c) and rewrite(original_of(c)).steps)
    proof = io.BytesIO()
    job, request = publish(own_host.bus, "job", clauses), Request(FOR_SOLVING, proof=True)
    assert ask(job, request, Results(proof)).status == "UNSAT"
    assert verifies(clauses, proof.getvalue().decode())


def test_encode_names_conjunctions_and_keeps_the_number_of_models(tmp_path):
    clauses = rooms(20, 5, 4)
    # All but three lectures have their place, so that the models are few.
    for lecture in range(17):
        period, room = clauses[lecture][lecture // 4], clauses[20 + lecture][lecture % 4]
        clauses += [
            [x if x in (period, room) else -x] for x in clauses[lecture] + clauses[20 + lecture]
        ]
    proof = tmp_path / "proof"
    encoded = clauses_in(amoflow("encode", "-", "--proof", proof, stdin=dimacs(clauses)).stdout)
    assert len(encoded) < 0.8 * len(clauses)
    assert sorted(model[:180] for model in models_of(encoded)) == sorted(models_of(clauses))
    assert sorted(map(sorted, api.reencode(clauses))) == sorted(map(sorted, encoded))
    closed = [[clauses[17][0]]]  # That period has no room left.
    assert verifies(clauses + closed, proof.read_text() + "0\n")


def test_symmetry_shows_once_the_counters_are_gone(host, name):
    formulas = (with_counters(Random(seed)) for seed in range(100))
    clauses = next(c for c in formulas if not satisfiable(c))
    assert ask(publish(host.bus, name, clauses), Request(strategy="narrow")).status == "UNSAT"


FORMULA = [[1, 2, 3], [-1, 4], [-4, -5], [3, 5, 6], [-1, -2, -6, -7], [7, 8, 9]]


def step(drops=(), **fields):
    return Rewriting(np.isin(range(4), drops), np.zeros(2, np.bool_), **fields)


def names(first=10, pairs=(1, 2, 6, 7), mutexes=(10, 11)):
    return Names(first, ints(pairs), ints(mutexes))


@pytest.mark.parametrize(
    ("forged", "complaint"),
    [
        (step(implied_mutexes=ints([1, 5])), None),
        (step(implied_mutexes=ints([1, 5, 1, 6])), "does not follow"),
        (step(implied_clauses=Rows.of([[-1]])), "does not follow"),
        (step(limited=Rows.of([[7, 8, 9]])), None),
        (step(limited=Rows.of([[1, 2, 3]])), "may need more"),
        (step(limited=Rows.of([[8, 9]])), "may need more"),
        (step([2], names=names()), None),
        (step([2], names=names(pairs=(1, 2, 6, 8))), "no clause of the input"),
        (step([1], names=names()), "no clause of the input"),
        (step([2], names=names(9, mutexes=(9, 10))), "not a new variable"),
        (step([2], names=names(mutexes=(10, 9))), "not a new variable"),
    ],
)
def test_a_forged_step_is_rejected(forged, complaint):
    checker, claim = Checker(original_of(FORMULA)), Claim("UNSAT", rewritings=[forged])
    if complaint:
        with pytest.raises(WrongAnswer, match=complaint):
            checker.answer(claim, Request())
    else:
        assert checker.answer(claim, Request()).status == "UNSAT"


def test_a_rewritten_formula_gives_no_core_and_has_no_groups():
    original, claim = original_of(FORMULA), Claim("UNSAT", rewritings=[step()])
    with pytest.raises(WrongAnswer, match="gives no core"):
        Checker(original).answer(replace(claim, core=ints([8])), Request(assumptions=ints([8, 9])))
    original.add(Input(groups=Rows.of([[-8, -9]])))
    with pytest.raises(WrongAnswer, match="groups or bounds"):
        Checker(original).answer(claim, Request())
