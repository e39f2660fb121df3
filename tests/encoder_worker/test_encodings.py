import random

import pytest
from pysat.formula import CNF
from pysat.solvers import Minisat22

import amoflow
from amobus.wire.keys import FOR_SIZE
from encoder_worker.batching import COUNT_KEEPING_ENCODINGS, ENCODING_NAMES, template
from encoder_worker.encodings import ENCODINGS
from producers.generators import mutex_net
from tests.support import pigeons, projected_models, random_formula

SIZES = [2, 3, 4, 5, 6, 7, 9, 10, 17, 33, 300]


@pytest.mark.parametrize("encoding", [*ENCODINGS, FOR_SIZE])
def test_an_amo_has_one_more_projected_model_than_literals(encoding):
    for size in SIZES:
        with Minisat22(bootstrap_with=template(encoding, size).clauses) as solver:
            true_counts = []
            while solver.solve():
                projection = solver.get_model()[:size]
                true_counts.append(sum(literal > 0 for literal in projection))
                assert true_counts[-1] <= 1
                solver.add_clause([-literal for literal in projection])
        assert sorted(true_counts) == [0] + [1] * size


@pytest.mark.parametrize("encoding", [*ENCODINGS, FOR_SIZE])
def test_one_true_literal_propagates_the_rest_false(encoding):
    for size in SIZES:
        with Minisat22(bootstrap_with=template(encoding, size).clauses) as solver:
            for literal in range(1, size + 1):
                consistent, implied = solver.propagate([literal])
                assert consistent
                assert set(implied) >= {-other for other in range(1, size + 1) if other != literal}


def test_the_sequential_counter_has_the_clauses_that_sinz_counts():
    assert [len(template("sequential", m).clauses) for m in SIZES] == [3 * m - 4 for m in SIZES]


@pytest.mark.parametrize("encoding", ENCODING_NAMES)
def test_the_encodings_said_to_keep_the_model_count_are_those_that_do(encoding):
    pairs = [[-a, -b] for a in range(1, 21) for b in range(1, a)]
    with Minisat22(bootstrap_with=amoflow.reencode(pairs, encoding=encoding)) as solver:
        models = len(list(solver.enum_models()))
    assert (models == 21) == (encoding in COUNT_KEEPING_ENCODINGS)


@pytest.mark.parametrize("detector", ["cover", "relaxed", "exact"])
@pytest.mark.parametrize("encoding", ENCODING_NAMES)
def test_reencoding_keeps_the_models(detector, encoding):
    for seed in range(12):
        clauses = [*random_formula(random.Random(seed), variables=9), [9, -9]]
        smaller = amoflow.reencode(clauses, detector=detector, encoding=encoding)
        assert projected_models(smaller.clauses, 9) == projected_models(clauses, 9)
        assert smaller.nv == max(abs(literal) for clause in smaller for literal in clause)


@pytest.mark.parametrize("probability", [0.1, 0.5, 0.9, 0.98])
def test_auto_never_makes_a_formula_larger(probability):
    clauses = list(mutex_net(80, 8, probability, seed=1).clauses())
    smaller = amoflow.reencode(clauses).clauses
    assert len(smaller) <= len(clauses)
    assert sum(map(len, smaller)) <= sum(map(len, clauses))


def test_auto_substitutes_where_it_pays_and_a_named_encoding_from_size_three():
    assert len(amoflow.reencode(pigeons(10)).clauses) < len(pigeons(10))
    triangle = [[-1, -2], [-1, -3], [-2, -3]]
    assert amoflow.reencode(triangle).nv == 3
    assert amoflow.reencode(triangle, encoding="sequential").nv == 5
    assert amoflow.reencode(triangle, encoding="sequential", min_clique=4).nv == 3


def test_auxiliary_variables_follow_those_that_a_pysat_formula_reserves():
    formula = CNF(from_clauses=pigeons(8))
    formula.nv = 1000
    used = {abs(literal) for clause in amoflow.reencode(formula) for literal in clause}
    assert min(used - set(range(1, 73))) == 1001


def test_auxiliary_variables_past_the_limit_are_refused_not_wrapped():
    with pytest.raises(amoflow.InputError, match="limit of 2147483647"):
        amoflow.reencode([*pigeons(8), [2**31 - 1]])
