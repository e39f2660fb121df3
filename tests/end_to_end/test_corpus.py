"""Public benchmark files, if AMOFLOW_CORPUS names their folder."""

import pytest

import amoflow
from benchmarks.files import corpus_answers, corpus_folder, read_formula
from tests.support import satisfies

FOLDER = corpus_folder()


@pytest.mark.skipif(FOLDER is None, reason="AMOFLOW_CORPUS is not set")
@pytest.mark.parametrize("file", corpus_answers(FOLDER) if FOLDER else [""])
def test_no_answer_contradicts_the_published_one(service, file):
    clauses = list(read_formula(FOLDER / file).clauses())
    with amoflow.Solver(clauses, redis=service.url, strategy="encode") as solver:
        verdict = solver.solve(timeout=2)
        assert (verdict, corpus_answers(FOLDER)[file]) not in [(True, "UNSAT"), (False, "SAT")]
        assert not verdict or satisfies(solver.get_model(), clauses)
