import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Rows, cuts, ints
from amobus.formula.text import lines

variables = st.one_of(st.integers(1, 40), st.integers(2**24 - 2, 2**24 + 2), st.just(2**31 - 1))
literals = st.builds(lambda v, sign: v * sign, variables, st.sampled_from([1, -1]))
row_lists = st.lists(st.lists(literals, max_size=6), max_size=12)


@given(row_lists)
def test_text_is_what_python_would_print(rows):
    expected = "".join(" ".join(map(str, ["d", *row, 0])) + "\n" for row in rows)
    assert b"".join(lines(Rows.of(rows), b"d ")).decode() == expected


@given(row_lists, st.integers(1, 10))
def test_cuts_lose_no_row(rows, limit):
    whole = Rows.of(rows)
    assert [row for span in cuts(whole.sizes, limit) for row in whole.slice(*span)] == rows


@given(row_lists)
def test_numbering_is_dense_stable_and_reversible(rounds):
    numbering, known, reserved = Numbering(), {}, set()
    for round_ in rounds:
        numbers = numbering.assign(ints(round_))
        assert numbering.restore(numbers).tolist() == round_
        for literal, number in zip(round_, numbers.tolist(), strict=True):
            assert known.setdefault(abs(literal), abs(number)) == abs(number)
        reserved.add(numbering.fresh(1))
    assert sorted([*known.values(), *reserved]) == list(range(1, numbering.count + 1))


@given(row_lists)
def test_ascending_numbering_keeps_the_variables_order(chunks):
    expected = np.unique(np.abs(Rows.of(chunks).literals)).tolist()
    assert Numbering.ascending(map(ints, chunks)).variables[1:].tolist() == expected
