"""Public benchmark files, if AMOFLOW_CORPUS names their folder."""

import math
import time
from functools import cache

import pytest
from pysat.solvers import Minisat22

from amobus.store.jobs import delete_job
from amoflow.clients.solve_request import ask
from amoflow.requests.settings import make_request
from benchmarks.files import corpus_answers, corpus_folder, read_formula
from solver_worker.strategies import PORTFOLIO, strategy_names
from tests.support import publish, satisfies

FOLDER = corpus_folder()
MAY_GIVE_UP = ("count", "search", "narrow")


@cache
def is_easy(file):
    """By conflicts, so that it does not depend on the machine."""
    with Minisat22(bootstrap_with=read_formula(FOLDER / file).clauses()) as peer:
        peer.conf_budget(10_000)
        return peer.solve_limited() is not None


@pytest.mark.skipif(FOLDER is None, reason="AMOFLOW_CORPUS is not set")
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("strategy", strategy_names())
def test_answers_are_the_published_ones_and_no_easy_file_stays_open(service, name, strategy):
    answered = []
    for file, published in corpus_answers(FOLDER).items():
        formula, owes_answer = (
            read_formula(FOLDER / file),
            is_easy(file) and strategy not in MAY_GIVE_UP,
        )
        seconds = math.inf if owes_answer else 30 if strategy == PORTFOLIO else 1
        job = publish(service.bus, name, formula.clauses())
        answer = ask(job, make_request(strategy=strategy), time.monotonic() + seconds)
        delete_job(service.bus, name)
        if owes_answer or answer.status != "UNKNOWN":
            assert answer.status in (("SAT", "UNSAT") if published == "unknown" else [published]), (
                file
            )
            assert answer.status == "UNSAT" or satisfies(answer.model.tolist(), formula.clauses())
            answered.append(file)
    assert answered
