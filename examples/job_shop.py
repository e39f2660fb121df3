"""The least makespan of a job shop, from its data to a Gantt chart.

    python examples/job_shop.py [DATA] [--plot CHART.png]

Each job is a row of tasks that run in order, and a machine runs one task at a time. The data is in
the format of OR-Library and JSPLIB. It needs `pip install 'amoflow[cpmpy]'`.
"""

import argparse
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import cpmpy as cp

import amoflow.cpmpy  # noqa: F401 (the import registers the solver)

COLUMNS = 90  # Of the chart in text.
MARKS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"


class Task(NamedTuple):
    job: int
    step: int
    machine: int
    length: int


Schedule = dict[Task, int]  # Start times.


def read_jobs(path: Path) -> list[list[Task]]:
    """After a line with the two sizes, each line is a job: a machine and a length for each task."""
    _, *lines = (line for line in path.read_text().splitlines() if line.strip()[:1].isdigit())
    numbers = [list(map(int, line.split())) for line in lines]
    return [
        [Task(job, step, *pair) for step, pair in enumerate(zip(row[::2], row[1::2], strict=True))]
        for job, row in enumerate(numbers)
    ]


def makespan(schedule: Schedule) -> int:
    return max(start + task.length for task, start in schedule.items())


def shortest_schedule(jobs: list[list[Task]]) -> Schedule:
    horizon = sum(task.length for job in jobs for task in job)
    starts = {task: cp.intvar(0, horizon) for job in jobs for task in job}
    model = cp.Model(minimize=cp.max([start + task.length for task, start in starts.items()]))
    for job in jobs:
        model += [starts[task] + task.length <= starts[later] for task, later in pairwise(job)]
    for machine in {task.machine for task in starts}:
        tasks = [task for task in starts if task.machine == machine]
        model += cp.NoOverlap([starts[task] for task in tasks], [task.length for task in tasks])
    model.solve(solver="amoflow")
    return {task: start.value() for task, start in starts.items()}


def print_chart(schedule: Schedule) -> None:
    """A row for each machine, and a letter for each job."""
    step = -(-makespan(schedule) // COLUMNS)
    print(f"the shortest schedule takes {makespan(schedule)}; a column is {step}")
    for machine in sorted({task.machine for task in schedule}):
        row = ["."] * makespan(schedule)
        for task, start in schedule.items():
            if task.machine == machine:
                row[start : start + task.length] = MARKS[task.job % len(MARKS)] * task.length
        print(f"machine {machine:2} {''.join(row[::step])}")


def plot_chart(schedule: Schedule, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3), dpi=110, layout="constrained")
    axes = figure.subplots()
    for task, start in schedule.items():
        bar = axes.barh(task.machine, task.length, left=start, color=f"C{task.job}", ec="white")
        axes.bar_label(bar, [MARKS[task.job % len(MARKS)]], label_type="center")
    axes.set(xlabel="time", ylabel="machine", xlim=(0, makespan(schedule)))
    axes.invert_yaxis()
    figure.savefig(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="The shortest schedule of a job shop.")
    parser.add_argument("data", type=Path, nargs="?", default=Path(__file__).with_suffix(".txt"))
    parser.add_argument("--plot", type=Path, help="also draws the chart; needs matplotlib")
    arguments = parser.parse_args()
    shortest = shortest_schedule(read_jobs(arguments.data))
    print_chart(shortest)
    if arguments.plot:
        plot_chart(shortest, arguments.plot)
