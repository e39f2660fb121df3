import itertools
import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st

from amobus.formula.rows import Rows
from amobus.wire.messages import Input, Statistics
from amoflow.output.formulas import encoded_in_knf, knf
from amoflow.requests.cover_result import CoverResult
from benchmarks.networks import pieces_of
from solver_worker.building.assembly import Reencoding
from tests.support import amoflow, clauses_in, dimacs, pigeons, projected_models, read

RELATIONS = {"<=": operator.le, ">=": operator.ge, "=": operator.eq}
literal_lists = st.lists(st.sampled_from([1, 2, 3, 4, 5, -1, -2]), max_size=9)


def models_where(literals, holds):
    every = itertools.product(*([-v, v] for v in range(1, 6)))
    return {model for model in every if holds(sum(literal in model for literal in literals))}


@given(literal_lists, st.sampled_from(list(RELATIONS)), st.integers(-1, 10))
def test_a_minicard_line_means_what_it_says(literals, relation, bound):
    clauses = clauses_in(
        f"p cnf+ 5 1\n{' '.join(map(str, literals))} {relation} {bound}\n", strict=True
    )
    expected = models_where(literals, lambda true: RELATIONS[relation](true, bound))
    assert projected_models(clauses, 5) == expected


@given(literal_lists, st.integers(0, 10))
def test_a_knf_line_is_an_at_least(literals, bound):
    clauses = clauses_in(f"p knf 5 1\nk {bound} {' '.join(map(str, literals))} 0\n", strict=True)
    assert projected_models(clauses, 5) == models_where(literals, lambda true: true >= bound)


@pytest.mark.parametrize("text", ["p knf 4 1\nk 3 -1 -2 -3 4 0\n", "p cnf+ 4 1\n1 2 3 -4 <=1\n"])
def test_an_at_most_one_enters_as_a_declared_group(text):
    assert [group for item in read(text)[0] for group in item.groups] == [[1, 2, 3, -4]]


def test_auxiliary_variables_avoid_variables_that_come_later():
    clauses = clauses_in("p cnf+ 4 2\n1 2 3 4 <= 2\n5 6 7 8 0\n")
    assert len(projected_models(clauses, 8)) == 11 * 15


@pytest.mark.parametrize("limit", range(-1, 7))
def test_only_a_bound_that_needs_auxiliary_variables_enters_as_one(limit):
    items, _ = read(f"p cnf+ 5 1\n1 2 3 4 -5 <= {limit}\n", shared=True)
    bounds = [(list(item.bounds), item.limits.tolist()) for item in items if len(item.bounds)]
    assert bounds == [([[1, 2, 3, 4, -5]], [limit])] * (limit in (2, 3))
    assert max(item.last_variable() for item in items) == 5


def test_a_model_has_no_auxiliary_variables(service):
    text = "p cnf+ 4 3\n1 2 3 4 <= 2\n1 0\n2 0\n"
    assert amoflow("solve", "-", "-q", stdin=text, redis=service.url).stdout.endswith(
        "v 1 2 -3 -4 0\n"
    )


def test_knf_output_is_native_and_reads_back_equivalent(service):
    clauses = [*pigeons(3)[1:], [-1, -5], [-2, -4], [-4, -5], [-1, -2]]
    written = amoflow("encode", "-", "--to", "knf", stdin=dimacs(clauses), redis=service.url).stdout
    assert "\nk 3 " in written
    assert projected_models(clauses_in(written, strict=True), 12) == projected_models(clauses, 12)


@given(st.lists(literal_lists, min_size=1, max_size=3))
def test_a_knf_line_never_has_a_variable_twice(groups):
    pieces = pieces_of([Input(groups=Rows.of(groups))], "cover")
    findings = CoverResult([], [Reencoding(pieces, None)], Statistics(variables=5))
    text = b"".join(knf(findings, encoded_in_knf(findings), 3)[1]).decode()
    for line in text.splitlines():
        variables = [abs(int(word)) for word in line.split()[2:]] if line[0] == "k" else []
        assert len(set(variables)) == len(variables)
    expected = set.intersection(*(models_where(group, lambda true: true <= 1) for group in groups))
    assert projected_models(clauses_in(text, strict=True), 5) == expected
