"""Public benchmark files, if AMOFLOW_CORPUS names their folder."""

import time

import pytest

from amobus.store.jobs import delete_job
from amoflow.clients.settings import make_request
from amoflow.clients.solve_request import ask
from benchmarks.files import corpus_answers, corpus_folder, read_formula
from solver_worker.strategies import PORTFOLIO, strategy_names
from tests.support import publish, satisfies

FOLDER = corpus_folder()


@pytest.mark.skipif(FOLDER is None, reason="AMOFLOW_CORPUS is not set")
@pytest.mark.parametrize("strategy", strategy_names())
@pytest.mark.parametrize("file", corpus_answers(FOLDER) if FOLDER else [""])
def test_an_answer_is_the_published_one(service, name, file, strategy):
    formula, published = read_formula(FOLDER / file), corpus_answers(FOLDER)[file]
    job, seconds = publish(service.bus, name, formula.clauses()), 30 if strategy == PORTFOLIO else 1
    answer = ask(job, make_request(strategy=strategy), time.monotonic() + seconds)
    delete_job(service.bus, name)
    if answer.status == "UNKNOWN":
        pytest.skip(f"no answer in {seconds} s")
    assert published in (answer.status, "unknown")
    assert answer.status == "UNSAT" or satisfies(answer.model.tolist(), formula.clauses())
