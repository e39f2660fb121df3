import subprocess
import sys

from amobus.store.jobs import Job
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from examples.path_finding import is_valid
from tests.support import ROOT


def example(name, *words):
    return subprocess.check_output([sys.executable, ROOT / "examples" / name, *words], text=True)


def test_a_producer_with_only_redis_and_msgpack_makes_a_job(service, name):
    example("foreign_producer.py", service.url, name + " {é}")
    answer = ask(Job.open(service.bus, name + " {é}"), Request(strategy="encode"))
    assert (answer.status, answer.statistics.clique_counts.tolist()) == ("UNSAT", [2])


def test_path_finding_prints_a_checked_plan():
    lines = example("path_finding.py", "4").splitlines()
    # Four agents pass the door one at a time, and the last needs one more step.
    assert lines[0].startswith("a checked plan of 5 steps")
    assert len(lines) == 5


def test_the_plan_check_catches_meetings_swaps_and_jumps():
    def valid(*plan):
        return is_valid(list(plan), [path[0] for path in plan], [path[-1] for path in plan])

    assert valid([(0, 0), (0, 1)], [(0, 1), (0, 2)])
    assert not valid([(0, 0), (0, 1)], [(0, 2), (0, 1)])
    assert not valid([(0, 0), (0, 1)], [(0, 1), (0, 0)])
    assert not valid([(0, 0), (0, 2)])


def test_maxsat_seats_as_many_guests_as_there_are_chairs():
    assert example("maxsat.py", "12").startswith("12 of 13 guests are seated")


def test_cpmpy_finds_that_the_exams_need_a_thirteenth_slot():
    assert example("timetable.py").splitlines() == ["12 slots: impossible", "13 slots: possible"]
