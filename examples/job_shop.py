"""The least makespan of a job shop, from its data to a Gantt chart.

    python examples/job_shop.py [DATA] [--plot CHART.png]

Each job is a row of tasks that run in order, and a machine runs one task at a time. The formula is
the plainest there is: a variable for each task and start time, and a mutex for every two starts
that clash. amoflow finds the bands among those. The data is in the format of OR-Library and JSPLIB.
"""

import argparse
import sys
from itertools import combinations, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import amoflow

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


def first_schedule(jobs: list[list[Task]]) -> Schedule:
    """Always starts the task that can start first. This bounds the times that need a variable."""
    waiting, schedule = [list(job) for job in jobs], Schedule()

    def earliest(task: Task) -> int:
        before = (t for t in schedule if t.job == task.job or t.machine == task.machine)
        return max((schedule[t] + t.length for t in before), default=0)

    while any(waiting):
        task = min(filter(None, waiting), key=lambda job: earliest(job[0])).pop(0)
        schedule[task] = earliest(task)
    return schedule


def makespan(schedule: Schedule) -> int:
    return max(start + task.length for task, start in schedule.items())


class Shop:
    """The formula for all schedules that end by the horizon."""

    def __init__(self, solver: amoflow.Solver, jobs: list[list[Task]], horizon: int) -> None:
        self.solver = solver
        self.times: dict[Task, NDArray[np.int64]] = {}
        self.variables: dict[Task, NDArray[np.int64]] = {}
        for job in jobs:
            slack = horizon - sum(task.length for task in job)
            for task in job:
                self.add_task(task, sum(t.length for t in job[: task.step]), slack + 1)
            for first, second in pairwise(job):
                self.forbid(first, second, -horizon, first.length)
        for first, second in combinations(self.times, 2):
            if first.machine == second.machine and first.job != second.job:
                self.forbid(first, second, -second.length, first.length)

    def add_task(self, task: Task, earliest: int, starts: int) -> None:
        self.times[task] = earliest + np.arange(starts)
        self.variables[task] = self.solver.nof_vars() + 1 + np.arange(starts)
        self.solver.add_clause(self.variables[task].tolist())
        self.forbid(task, task, 0, starts)

    def forbid(self, first: Task, second: Task, low: int, high: int) -> None:
        """The second task may not start more than `low` and less than `high` after the first."""
        gaps = self.times[second] - self.times[first][:, None]
        rows, columns = np.nonzero((low < gaps) & (gaps < high))
        pairs = np.column_stack([self.variables[first][rows], self.variables[second][columns]])
        self.solver.add_mutexes(pairs)

    def charge_for_time(self, horizon: int) -> None:
        """A ladder of soft literals, "all is over by this time", of which each implies the next."""
        is_over = np.array(self.solver.new_variables(horizon + 1))
        for sooner, later in pairwise(is_over.tolist()):
            self.solver.add_clause([-sooner, later])
            self.solver.add_soft([sooner])
        for task, times in self.times.items():
            last_busy = is_over[times + task.length - 1]
            self.solver.add_mutexes(np.column_stack([self.variables[task], last_busy]))

    def schedule_in(self, model: list[int]) -> Schedule:
        is_true = np.array(model) > 0
        return {t: int(self.times[t][is_true[v - 1]][0]) for t, v in self.variables.items()}


def shortest_schedule(jobs: list[list[Task]]) -> Schedule:
    def report(best: amoflow.Solution) -> None:
        print(f"found {best.cost}; none is shorter than {best.bound}", file=sys.stderr)

    horizon = makespan(first_schedule(jobs))
    with amoflow.Solver() as solver:
        shop = Shop(solver, jobs, horizon)
        shop.charge_for_time(horizon)
        best = solver.minimize(on_improvement=report)
    if not (best and best.model):
        sys.exit("the first schedule should have been a model")
    return shop.schedule_in(best.model)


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
