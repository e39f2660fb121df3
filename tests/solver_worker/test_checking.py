"""The checks between a solver's word and the user."""

import contextlib

import pytest

from amobus.errors import JobError
from amobus.formula.rows import Rows, ints
from amobus.wire.messages import Certificate, Input, Request
from solver_worker.building.assembly import Reencoding
from solver_worker.checking.certificates import refutes
from solver_worker.checking.claims import Checker, Claim
from solver_worker.checking.consequences import RowChecker
from solver_worker.checking.models import ModelChecker
from solver_worker.checking.original import Original, WrongAnswer
from solver_worker.strategies import STRATEGIES
from solver_worker.strategies.cdcl import Encode
from tests.support import ask, original_of, pigeons, publish


def original():
    made = Original()
    made.add(Input(ints([1, 2, -3, 4]), Rows.of([[1, 2, 3]]), Rows.of([[5, 6, 7]])))
    return made


def check(checker, true, assumptions=()):
    return checker.checked(ints(true), ints(assumptions)).tolist()


@pytest.mark.parametrize("earlier_checks", [0, 1, 2])
@pytest.mark.parametrize(
    ("true", "assumptions", "broken"),
    [
        ([], [], "clause"),
        ([1, 2], [], "mutex"),
        ([1, 4], [], "mutex"),
        ([1, 5, 7], [], "group"),
        ([1], [6], "assumption"),
    ],
)
def test_a_model_that_breaks_the_input_is_caught(true, assumptions, broken, earlier_checks):
    made = ModelChecker(original())
    for _ in range(earlier_checks):  # Later checks go through an index.
        assert check(made, [1, 3, 4]) == [1, -2, 3, 4, -5, -6, -7]
    with pytest.raises(WrongAnswer, match=broken):
        check(made, true, assumptions)


@pytest.mark.parametrize("true", [[1, 2, 4], [1, 3], [1, 2, 3, 4]])
def test_a_model_that_breaks_a_bound_is_caught(true):
    made = Original([Input(bounds=Rows.of([[1, 2, 4, 5]]), limits=ints([2]))])
    made.add(Input(bounds=Rows.of([[3, 3, -4, 6]]), limits=ints([2])))
    for checker in map(Checker, (made, made.without_mutexes())):
        assert checker.answer(Claim("SAT", ints([1, 3, 4])), Request()).status == "SAT"
        with pytest.raises(WrongAnswer, match="breaks a bound"):
            checker.answer(Claim("SAT", ints(true)), Request())


def test_propagation_goes_through_a_bound():
    made = Original([Input(bounds=Rows.of([[1, 2, 3, 4]]), limits=ints([2]))])
    RowChecker(made, ints([3])).check_cliques(Rows.of([[1, 2]]))
    with pytest.raises(WrongAnswer, match="a clique that the input does not imply"):
        RowChecker(made, ints()).check_cliques(Rows.of([[1, 2]]))


def test_a_certificates_cliques_must_come_from_the_input():
    RowChecker(original(), ints()).check_cliques(Rows.of([[2, 1], [4, -3], [7, 5, 6]]))
    for clique in ([1, 2, 4], [3, 4], [1, 1], [5, 5, 6, 7]):
        with pytest.raises(WrongAnswer, match="a clique that the input does not imply"):
            RowChecker(original(), ints()).check_cliques(Rows.of([clique]))


def test_an_implied_mutex_is_confirmed_by_propagation_from_the_input_and_the_core():
    encoded = original_of([[-1, 4], [-2, -4, -5], [1, 2, 3]])
    RowChecker(encoded, ints([5])).check_cliques(Rows.of([[1, 2]]))
    with pytest.raises(WrongAnswer, match="a clique that the input does not imply"):
        RowChecker(encoded, ints()).check_cliques(Rows.of([[1, 2]]))


@pytest.mark.parametrize(
    ("clause_weights", "clique_weights", "valid"),
    [
        ([1, 1, 1], [1, 1], True),
        ([7, 7, 7], [7, 7], True),
        ([1, 1, 0], [1, 1], False),
        ([1, 1, 1], [1, 0], False),
        ([0, 0, 0], [0, 0], False),
        ([-1, -1, -1], [-1, -1], False),
    ],
)
def test_only_weights_that_add_up_refute(clause_weights, clique_weights, valid):
    clauses, cliques = Rows.of([[1, -2], [3, -4], [5, -6]]), Rows.of([[1, 3, 5], [-2, -4, -6]])
    assert (
        refutes(Certificate(clauses, ints(clause_weights), cliques, ints(clique_weights))) == valid
    )


@pytest.mark.parametrize(
    ("clauses", "cliques", "core", "complaint"),
    [
        ([[1], [2]], [[1, 2]], [1, 2], None),
        ([[1], [2], [-1, -2]], [], [1, 2], None),
        ([[1], [2]], [[1, 2]], [1], "a clause that the input does not imply"),
        ([[1], [3], [-1, -3]], [], [1, 3], "a clause that the input does not imply"),
        ([[1], [3]], [[1, 3]], [1, 3], "a clique that the input does not imply"),
        ([[1, 2, 3]], [[1, 2]], [], "do not add up"),
        ([[4], [-3]], [[4, -3]], [4, -3], "not among the assumptions"),
    ],
)
def test_a_forged_certificate_is_rejected(clauses, cliques, core, complaint):
    clauses, cliques = Rows.of(clauses), Rows.of(cliques)
    certificate = Certificate(clauses, ints([1] * len(clauses)), cliques, ints([1] * len(cliques)))
    claim = Claim("UNSAT", core=ints(core), certificate=certificate)
    with pytest.raises(WrongAnswer, match=complaint) if complaint else contextlib.nullcontext():
        answer = Checker(original()).answer(claim, Request(assumptions=ints([1, 2, 3])))
        assert answer.certificate is certificate


class LosesClauses(Encode):
    def run(self, context):
        Reencoding.clauses = lambda *_: iter(())
        return super().run(context)


def test_a_bug_that_loses_clauses_ends_the_request_in_an_error(own_host, monkeypatch):
    monkeypatch.setitem(STRATEGIES, "encode", LosesClauses)
    job = publish(own_host.bus, "pigeons", pigeons(7))
    with pytest.raises(JobError, match="withheld, because the model breaks a mutex"):
        ask(job, Request(strategy="encode"))
    assert ask(job, Request(strategy="plain")).status == "UNSAT"
