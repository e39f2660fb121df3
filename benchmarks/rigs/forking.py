"""A client for the fault suite that forks its solvers on a signal, and checks both sides."""

import contextlib
import itertools
import logging
import multiprocessing
import signal
import sys
from pathlib import Path

import amoflow
from amobus.server.connection import Bus
from amobus.store.jobs import delete_job
from benchmarks.rigs.rig import Rig, eventually
from benchmarks.rigs.workloads import STUCK_SECONDS, Workload

_FORK, _END = signal.SIGUSR1, signal.SIGUSR2
_NAMED_JOB = "forked"


class ForkingClient:
    """Its forks go on beside the faults that follow them."""

    def __init__(self, rig: Rig, seed: int) -> None:
        self._asked, self._tally = 0, rig.folder / "forks"
        command = [sys.executable, "-m", __name__, rig.url, str(seed), str(self._tally)]
        self._process = rig.lifeline.spawn(command, cwd=Path(__file__).parents[2])
        self._catch_up()

    def fork(self) -> None:
        self._catch_up()
        self._asked += 1
        self._process.send_signal(_FORK)

    def finish(self) -> None:
        self._catch_up()
        self._process.send_signal(_END)
        if self._process.wait(STUCK_SECONDS):
            raise AssertionError("the forking client failed to end")

    def _catch_up(self) -> None:
        def ready() -> bool:
            if self._process.poll() is not None:
                raise AssertionError("the forking client failed")
            return self._tally.exists() and self._tally.read_text() == str(self._asked)

        eventually(ready, STUCK_SECONDS)


def _expect(solver: amoflow.Solver, verdict: bool) -> None:
    if (answer := solver.solve(timeout=STUCK_SECONDS)) is not verdict:
        raise AssertionError(f"a solver answered {answer} across a fork")


def _refute(solver: amoflow.Solver, clause: list[int]) -> None:
    solver.add_clause(clause)
    _expect(solver, False)


def main(url: str, seed: int, tally: Path) -> None:
    logging.disable(logging.WARNING)
    signal.pthread_sigmask(signal.SIG_BLOCK, [_FORK, _END])
    for number in itertools.count():
        last, *clauses = Workload.pigeons(3 * (seed + number) + 1, holes=6).clauses
        job = _NAMED_JOB if number % 2 else None
        with _opened(url, job) as solver:
            solver.append_formula(clauses[1:])
            _expect(solver, True)
            solver.add_clause(clauses[0])  # Not yet published at the fork.
            tally.write_text(str(number))
            ended = signal.sigwait([_FORK, _END]) == _END
            if not ended:
                child = multiprocessing.get_context("fork").Process(
                    target=_refute, args=(solver, last)
                )
                child.start()
                child.join()
                if child.exitcode:
                    raise AssertionError("a fork failed")
                _expect(solver, job is None)  # Only a named job has the child's clause.
        if job:
            delete_job(Bus(url), job)
        if ended:
            return


def _opened(url: str, job: str | None) -> amoflow.Solver:
    """A new solver does not wait for a server that is away."""

    def attempt() -> list[amoflow.Solver]:
        with contextlib.suppress(amoflow.ServerError):
            return [amoflow.Solver(redis=url, job=job)]
        return []

    return eventually(attempt, STUCK_SECONDS)[0]


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))
