import pytest

from amobus.errors import InputError
from amobus.wire.totals import Objective
from tests.support import clauses_in, read

DIALECTS = {
    "new": "h 1 2 0\nh -1 -2 0\n3 -1 0\n5 2 7 0\n",
    "new, soft first": "3 -1 0\n5 2 7 0\nh 1 2 0\nh -1 -2 0\n",
    "new, untidy": "c a\r\n\r\n H\t+1  2 0 c b\r\n3 -1 0\r\nh -1 -2 0\r\n5 2 7 0",
    "old": "p wcnf 7 4 9\n9 1 2 0\n3 -1 0\n9 -1 -2 0\n5 2 7 0\n",
    "old, over the top": "c a\np wcnf 7 4 9\n10 1 2 0\n3 -1 0\n9.0 -1 -2 0\n5 2 7 0\n",
}


@pytest.mark.parametrize("text", DIALECTS.values(), ids=DIALECTS)
def test_hard_clauses_are_the_formula_and_soft_ones_stay_text(text):
    for options in ({}, {"chunk": 3, "format": "wcnf"}):
        hard = clauses_in(text, preprocesses=True, strict=True, **options)
        assert sorted(map(sorted, hard)) == [[-2, -1], [1, 2]]
        items, reading = read(text, preprocesses=True, **options)
        assert reading.objective.soft == [b"3 -1 0\n", b"5 2 7 0\n"]
        assert items[-1].variables == 7


@pytest.mark.parametrize("text", DIALECTS.values(), ids=DIALECTS)
def test_for_solving_soft_clauses_are_input(text):
    objective = Objective.of(read(text)[0])
    assert ([*objective.clauses], objective.weights.tolist()) == ([[-1], [2, 7]], [3, 5])


@pytest.mark.parametrize("weight", [2**63, -1, 1.5])
def test_a_weight_that_cannot_be_solved_for_is_refused_with_its_line(weight):
    with pytest.raises(InputError, match=f"line 2: .* from 0 to {2**63 - 1}, and '{weight}'"):
        read(f"h 1 0\n{weight} -1 0\n")


def test_weights_past_64_bits_are_compared_exactly():
    top = 2**70
    text = f"p wcnf 2 3 {top}\n{top - 1} 1 0\n{top + 1} 2 0\n{top} 0\n"
    assert clauses_in(text, preprocesses=True) == [[2], []]


def test_without_a_top_weight_every_clause_is_soft():
    assert clauses_in("p wcnf 2 2\n1 1 2 0\n4 -1 0\n", preprocesses=True) == []


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("h 1 0\nh 1 2", "line 2: this line should be a weight or `h`, literals and then one 0"),
        ("h 1 0\n\nh 1 0 2 0\n", "line 3: this line should be"),
        ("h 1 0\nh 2 0\nten 1 0\n", "line 3: 'ten' is not a weight"),
        ("h 1 x 0\n", "line 1: 'x' is not a literal"),
        ("h 2147483648 0\n", "line 1: 2147483648 is over the limit"),
        ("p wcnf+ 1 1 2\n", "line 1: the header should be"),
        ("h 1 0\np wcnf 1 1 2\n", "line 2: a header must come once"),
        ("p wcnf 1 1\nh 1 0\n", "line 2: a hard clause needs a header that names the top"),
        ("p wcnf 1 2 9\n9 1 0\n", "line 1: the header declares 2 clauses, but the file has 1"),
        ("c nothing\n", "the input is empty"),
    ],
)
def test_a_fault_is_named_with_its_line(text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text, preprocesses=True, strict=True, format="wcnf")
