"""The check of what a strategy added, before its UNSAT is believed."""

import contextlib

import pytest

from amobus.errors import JobError
from amobus.formula.rows import Rows, ints
from amobus.wire.messages import Input, Request
from solver_worker.checking.claims import Checker, Claim
from solver_worker.checking.original import WrongAnswer
from solver_worker.checking.strengthening import (
    Fixing,
    Strengthening,
    TightCount,
    check_strengthening,
)
from solver_worker.strategies import STRATEGIES
from solver_worker.strategies.symmetry_breaking import SymmetryBreaking
from tests.support import ask, original_of, publish

# Two pigeons, 1 or 2 and 3 or 4, and two holes.
PIGEONS = [[1, 2], [3, 4], [-1, -3], [-2, -4]]


def swaps(*pairs):
    both_ways = [*pairs, *((b, a) for a, b in pairs)]
    return {sign * a: sign * b for a, b in both_ways for sign in (1, -1)}


def counted(clauses, cliques):
    return Strengthening(counts=[TightCount(Rows.of(clauses), Rows.of(cliques))])


HOLES = swaps((1, 2), (3, 4))


@pytest.mark.parametrize(
    ("more", "strengthening", "complaint"),
    [
        ([], Strengthening([Fixing(1, [HOLES])]), None),
        ([[2, 1, 1], [1, 5, -5]], Strengthening([Fixing(1, [HOLES])]), None),
        ([[1, 3, 5], [2, 4, 6]], Strengthening([Fixing(1, [HOLES])]), "does not map"),
        ([[-1, 5]], Strengthening([Fixing(1, [HOLES])]), "does not map"),
        ([], Strengthening([Fixing(1, [swaps((1, 2))])]), "does not map"),
        ([], Strengthening([Fixing(1, [{1: 2, 2: 1, 3: 4, 4: 3}])]), "does not map"),
        ([], Strengthening([Fixing(1, [])]), "holds no clause"),
        ([], Strengthening([Fixing(1, [HOLES]), Fixing(3, [HOLES])]), "undoes an earlier"),
        ([], Strengthening(groups=Rows.of([[1, 2]])), None),
        ([[1, 5, 6]], Strengthening(groups=Rows.of([[1, 2]])), "may need more"),
        ([], Strengthening(groups=Rows.of([[1, 4]])), "may need more"),
        ([], counted([[1, 2], [3, 4]], [[1, 3], [2, 4]]), None),
        ([], counted([[1, 2], [3, 4]] * 2, [[1, 3], [2, 4]]), "leaves room"),
        ([], counted([[1, 2], [3, 4]] * 2, [[1, 3, 1, 3], [2, 4, 2, 4]]), "leaves room"),
        ([], counted([[1, 2], [3, 4]], [[1, 3], [2, 4], [5]]), "leaves room"),
        ([], counted([[1, 2]], [[1, 3], [2, 4]]), "leaves room"),
        ([], counted([[1, 2], [1, 2]], [[1], [2]]), "leaves room"),
        ([], counted([[1, 2], [3, 4]], [[1, 3], [2]]), "leaves room"),
        ([], counted([[1], [3, 4]], [[1, 3], [4]]), "a clause that the input does not imply"),
        ([], counted([[1, 2], [3, 4]], [[1, 4], [2, 3]]), "a clique that the input does not"),
    ],
)
def test_a_forged_strengthening_is_rejected(more, strengthening, complaint):
    checker, claim = (
        Checker(original_of(PIGEONS + more)),
        Claim("UNSAT", strengthening=strengthening),
    )
    with pytest.raises(WrongAnswer, match=complaint) if complaint else contextlib.nullcontext():
        assert checker.answer(claim, Request()).status == "UNSAT"


@pytest.mark.parametrize(
    "strengthening", [Strengthening([Fixing(1, [HOLES])]), Strengthening(groups=Rows.of([[1, 2]]))]
)
def test_no_choice_is_fixed_beside_a_bound(strengthening):
    original = original_of(PIGEONS)
    original.add(Input(bounds=Rows.of([[1, 1, 1, 5]]), limits=ints([2])))
    with pytest.raises(WrongAnswer, match="the input has bounds"):
        Checker(original).answer(Claim("UNSAT", strengthening=strengthening), Request())


# One pigeon and three holes. ROTATION renames the first swap into the second.
FIRST, SECOND, ROTATION = swaps((1, 2)), swaps((2, 3)), {1: 2, 2: 3, 3: 1, -1: -2, -2: -3, -3: -1}


@pytest.mark.parametrize(
    ("more", "symmetries", "rotation", "is_sound"),
    [
        ([], [FIRST, SECOND], ROTATION, True),
        ([], [SECOND, FIRST], ROTATION, True),
        ([[-1], [-2]], [FIRST, SECOND], ROTATION, False),
        ([[-1], [-2]], [FIRST, SECOND], {}, False),
        ([[-1, 4], [-2, 5], [-3, 6]], [FIRST, SECOND], ROTATION, False),
        ([], [FIRST, SECOND, swaps((3, 4))], ROTATION, False),
        ([], [FIRST, SECOND], {1: 2, 2: 3, -1: -2, -2: -3}, False),
    ],
)
def test_a_rotation_vouches_only_for_true_conjugates(more, symmetries, rotation, is_sound):
    strengthening = Strengthening([Fixing(1, symmetries, rotation)])
    with contextlib.nullcontext() if is_sound else pytest.raises(WrongAnswer, match="does not map"):
        check_strengthening(strengthening, original_of([[1, 2, 3], *more]))


def test_a_narrowed_formula_says_nothing_under_assumptions():
    claim = Claim("UNSAT", core=ints([2]), strengthening=Strengthening([Fixing(1, [HOLES])]))
    with pytest.raises(WrongAnswer, match="gives no core"):
        Checker(original_of(PIGEONS)).answer(claim, Request(assumptions=ints([2])))


def test_a_fixed_choice_never_meets_a_drat_proof():
    claim = Claim("UNSAT", strengthening=Strengthening([Fixing(1, [HOLES])]), proof=[b"0\n"])
    with pytest.raises(WrongAnswer, match="proof cannot show"):
        Checker(original_of(PIGEONS)).answer(claim, Request(proof=True))


class Forger(SymmetryBreaking):
    def run(self, context):
        return Claim("UNSAT", strengthening=Strengthening([Fixing(1, [swaps((1, 2))])]))


def test_a_forged_strengthening_is_withheld(own_host, monkeypatch):
    monkeypatch.setitem(STRATEGIES, "narrow", Forger)
    with pytest.raises(JobError, match=r"withheld.*not map"):
        ask(publish(own_host.bus, "pigeons", PIGEONS), Request(strategy="narrow"))
