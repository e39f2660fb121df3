"""What the contestants did on one file, and whether amoflow met its targets there."""

import re
from dataclasses import dataclass, field

from amobus.wire.messages import Request
from benchmarks.corpus.contestants import DEFAULT, KISSAT
from benchmarks.measure import Measurement
from solver_worker.strategies import STRATEGIES

ANSWERS: dict[int | None, str] = {10: "SAT", 20: "UNSAT", None: "time-out"}
QUICK_SECONDS = 10

Runs = dict[str, Measurement]  # By contestant.


@dataclass
class Result:
    runs: Runs
    shuffled: Runs = field(default_factory=dict)  # Medians, if `runs` missed a target.
    without_winner: Measurement | None = None

    @property
    def winner(self) -> str:
        """The strategy that answered."""
        said = re.search(rb"answered by: (\S+) \((\S+)\)", self.runs[DEFAULT].output)
        for name, kind in STRATEGIES.items() if said else ():
            if said and said.groups() == (kind.name.encode(), kind(Request()).solver.encode()):
                return name
        return ""

    @property
    def is_beyond_peers(self) -> bool:
        return not any(solved(run) for name, run in self.runs.items() if name != DEFAULT)


def solved(run: Measurement) -> bool:
    return run.exit_code in (10, 20)


def beaten_by(runs: Runs, limit: float) -> list[str]:
    """Peers that are quick where amoflow fails, and Kissat if amoflow takes over 1.25x + 1 s."""
    ours = runs[DEFAULT]

    def beats(name: str, run: Measurement) -> bool:
        much_quicker = name == KISSAT and min(ours.wall, limit) > 1.25 * run.wall + 1
        return much_quicker or (run.wall <= QUICK_SECONDS and not solved(ours))

    return [name for name, run in runs.items() if solved(run) and beats(name, run)]


def cell(run: Measurement) -> str:
    return f"{run.wall:.2f}" if solved(run) else ANSWERS.get(run.exit_code, "error")
