import os
import subprocess
import sys
from collections import Counter
from itertools import permutations
from pathlib import Path

from amobus.store.jobs import Job
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from examples import job_shop
from examples.path_finding import is_valid
from tests.support import ROOT


def example(name, *words):
    return subprocess.check_output([sys.executable, ROOT / "examples" / name, *words], text=True)


def test_a_client_with_only_redis_and_msgpack_makes_a_job_and_asks(service, name):
    assert "'status': 'UNSAT'" in example("foreign_producer.py", service.url, name + " {é}")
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
    headline, slots = example("timetable.py").split(":")
    assert headline == "13 slots are the fewest"
    assert sorted(map(int, slots.split()[:13])) == list(range(1, 14))


def test_an_infeasible_timetable_is_put_down_to_one_curriculum():
    assert example("explain_timetable.py").splitlines() == [
        "25 periods are too few for algebra, analysis, geometry, logic, physics, "
        "the mathematics students",
        "because 5 bounds need 26 true literals; 25 cliques allow 25",
    ]
    assert example("explain_timetable.py", "26") == "26 periods are enough\n"


def test_the_job_shop_example_finds_a_valid_schedule_that_no_order_beats(tmp_path):
    data, chart = tmp_path / "shop.txt", tmp_path / "chart.png"
    data.write_text("# Three jobs\n3 3\n0 9 1 4 2 12\n1 8 0 11 2 5\n0 7 2 10 1 6\n")
    jobs = job_shop.read_jobs(data)

    def length_in(order):
        waiting, ends = [list(job) for job in jobs], Counter()
        for task in (waiting[job].pop(0) for job in order):
            end = max(ends["job", task.job], ends[task.machine]) + task.length
            ends["job", task.job] = ends[task.machine] = end
        return max(ends.values())

    least = min(map(length_in, set(permutations([0, 1, 2] * 3))))
    headline, *rows = example("job_shop.py", data, "--plot", chart).splitlines()
    assert headline == f"the shortest schedule takes {least}; a column is 1"
    rows = [row.split()[-1] for row in rows]
    for mark, job in zip("ABC", jobs, strict=True):
        end = 0
        for task in job:
            end = rows[task.machine].index(mark * task.length, end) + task.length
    assert chart.read_bytes().startswith(b"\x89PNG")


def test_the_demo_goes_through_the_four_stages():
    settings = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        [ROOT / "examples/service.sh"], env=settings, capture_output=True, text=True
    )
    assert (done.returncode, "s UNSATISFIABLE" in done.stdout) == (0, True)
    assert "c cliques: 10 of size 11" in done.stdout
