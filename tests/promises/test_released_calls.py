"""A program written against a release keeps working. Never regenerate a release's record."""

import json
import pickle
from pathlib import Path

import pytest

import amoflow
from tests.promises import surface
from tests.support import FORKED_AMOFLOW

RELEASES = sorted(Path(__file__).parent.glob("release-*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def test_every_option_is_still_there_with_its_default(release):
    now = surface.options()
    assert [option for option in release["options"] if option not in now] == []


def test_every_python_call_takes_what_it_took(release):
    now = surface.signatures()
    assert [parameter for parameter in release["python"] if parameter not in now] == []


def test_commands_exit_and_print_as_they_did(release, rig, tmp_path):
    rig.start_workers()
    for then in release["calls"]:
        now = surface.outcome(then["words"], tmp_path, rig.url, FORKED_AMOFLOW)
        assert (now["exit"], now.get("stdout")) == (then["exit"], then.get("stdout")), then["words"]
        assert set(then.get("fields", [])) <= set(now.get("fields", [])), then["words"]


def test_the_first_releases_python_calls_give_what_its_manual_says():
    with amoflow.Solver(bootstrap_with=[[1, 2, 3]], detector="cover", solver="g3") as solver:
        solver.append_formula([[-1, -2], [-1, -3]], no_return=False)
        solver.add_mutexes([(2, 3)])
        solver.add_at_most_one([3, 4, 5])
        solver.flush()
        assert solver.solve(assumptions=[-1, 4]) is solver.get_status() is True
        assert solver.get_model() == [-1, 2, -3, 4, -5]
        assert solver.solve(assumptions=[1, 2, 5], timeout=10) is False
        assert sorted(solver.get_core()) == [1, 2]
        assert (solver.nof_vars(), solver.nof_clauses()) == (5, 5)
        assert list(solver.enum_models([3])) == [[-1, -2, 3, -4, -5]]
        with pytest.raises(amoflow.InputError):
            solver.add_clause([0])
    smaller = amoflow.reencode([-a, -b] for a in range(1, 101) for b in range(1, a))
    assert (len(smaller.clauses), smaller.nv) == (358, 132)


def test_a_solver_that_the_last_release_pickled_opens():
    with pickle.loads(Path(__file__).with_name("solver-43553d7.pickle").read_bytes()) as solver:
        assert solver.get_model() == [-1, 2, -3, -4]
        assert solver.solve([3]) is False
