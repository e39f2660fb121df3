"""Multi-agent path finding, with collisions forbidden only once they happen.

    python examples/path_finding.py [AGENTS]

Agents cross from one room to another through a single door, in as few steps as possible. The
formula starts with each agent's moves alone. When a plan has two agents in one place, that place
and time is forbidden to every two agents, one mutex a pair. Nobody states a clique.
"""

import sys
from collections import defaultdict
from itertools import combinations, count
from typing import Protocol

import amoflow

Cell = tuple[int, int]
Path = list[Cell]

MAP = [
    "...#...",
    "...#...",
    ".......",
    "...#...",
    "...#...",
]
FLOOR = {(y, x) for y, row in enumerate(MAP) for x, mark in enumerate(row) if mark == "."}


class SatSolver(Protocol):
    """The part of PySAT's interface that is used here."""

    def add_clause(self, clause: list[int], /) -> object: ...
    def solve(self, assumptions: list[int]) -> bool | None: ...
    def get_model(self) -> list[int] | None: ...


def moves(cell: Cell) -> list[Cell]:
    y, x = cell
    return [to for to in (cell, (y, x + 1), (y, x - 1), (y + 1, x), (y - 1, x)) if to in FLOOR]


def crossing(agents: int) -> tuple[list[Cell], list[Cell]]:
    """Starts in the left room, nearest the door first, and the goals that mirror them."""
    left_room = [cell for cell in FLOOR if cell[1] < 3]
    starts = sorted(left_room, key=lambda cell: (abs(cell[0] - 2) - cell[1], cell))[:agents]
    return starts, [(y, 6 - x) for y, x in reversed(starts)]


class Planner:
    def __init__(self, solver: SatSolver, starts: list[Cell], goals: list[Cell]) -> None:
        self.solver, self.starts, self.goals = solver, starts, goals
        self.agents = range(len(starts))
        self.rounds = 0
        self._variables: dict[tuple[int, Cell, int], int] = defaultdict(count(1).__next__)

    def at(self, agent: int, cell: Cell, time: int) -> int:
        return self._variables[agent, cell, time]

    def shortest_plan(self) -> list[Path]:
        for agent in self.agents:
            for cell in sorted(FLOOR):
                sign = 1 if cell == self.starts[agent] else -1
                self.solver.add_clause([sign * self.at(agent, cell, 0)])
        steps = 0
        while (plan := self._plan(steps)) is None:
            steps += 1
            for agent in self.agents:
                for cell in sorted(FLOOR):
                    came_from = [self.at(agent, before, steps - 1) for before in moves(cell)]
                    self.solver.add_clause([-self.at(agent, cell, steps), *came_from])
        return plan

    def forbid_meeting(self, plan: list[Path], cell: Cell, time: int) -> None:
        for a, b in combinations(self.agents, 2):
            self.solver.add_clause([-self.at(a, cell, time), -self.at(b, cell, time)])

    def _plan(self, steps: int) -> list[Path] | None:
        arrived = [self.at(agent, self.goals[agent], steps) for agent in self.agents]
        while self.solver.solve(assumptions=arrived):
            self.rounds += 1
            true = set(self.solver.get_model() or ())
            plan = [self._trace_back(agent, steps, true) for agent in self.agents]
            if not self._forbid_collisions(plan):
                return plan
        return None

    def _trace_back(self, agent: int, steps: int, true: set[int]) -> Path:
        path = [self.goals[agent]]
        for time in reversed(range(steps)):
            path.append(next(c for c in moves(path[-1]) if self.at(agent, c, time) in true))
        return path[::-1]

    def _forbid_collisions(self, plan: list[Path]) -> bool:
        meetings, swaps = collisions(plan)
        for cell, time in meetings:
            self.forbid_meeting(plan, cell, time)
        for a, b, time in swaps:
            steps = [(agent, t) for agent in (a, b) for t in (time - 1, time)]
            self.solver.add_clause([-self.at(agent, plan[agent][t], t) for agent, t in steps])
        return bool(meetings or swaps)


def collisions(plan: list[Path]) -> tuple[list[tuple[Cell, int]], list[tuple[int, int, int]]]:
    """Where and when agents meet, and which agents swap places when."""
    meetings, swaps = set(), []
    for (a, one), (b, other) in combinations(enumerate(plan), 2):
        for time in range(1, len(one)):
            if one[time] == other[time]:
                meetings.add((one[time], time))
            elif (one[time - 1], one[time]) == (other[time], other[time - 1]):
                swaps.append((a, b, time))
    return sorted(meetings), swaps


def is_valid(plan: list[Path], starts: list[Cell], goals: list[Cell]) -> bool:
    ends_right = [path[0] for path in plan] == starts and [path[-1] for path in plan] == goals
    walks = all(path[t] in moves(path[t - 1]) for path in plan for t in range(1, len(path)))
    return ends_right and walks and collisions(plan) == ([], [])


def main(agents: int) -> None:
    starts, goals = crossing(agents)
    with amoflow.Solver() as solver:
        planner = Planner(solver, starts, goals)
        plan = planner.shortest_plan()
    if not is_valid(plan, starts, goals):
        sys.exit("the plan is wrong")
    print(f"a checked plan of {len(plan[0]) - 1} steps, after {planner.rounds} rounds")
    for agent, path in enumerate(plan):
        print(f"agent {agent}:", *(f"{y},{x}" for y, x in path))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 8)
