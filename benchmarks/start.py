"""What a small hard call costs: whole commands beside NumPy's import, and many threads at once."""

import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import amoflow
from benchmarks.measure import hardware, measure, table
from benchmarks.rigs.rig import AMOFLOW

_RUNS, _THREADS = 31, 32


def command_rows(folder: Path) -> list[list[str]]:
    (folder / "three.wcnf").write_text("h 1 2 0\n3 -1 0\n2 -2 0\n")
    holes = [*AMOFLOW, "generate", "pigeonhole", "--holes", "12", "--scramble"]
    (folder / "holes.cnf").write_bytes(subprocess.check_output(holes))
    (folder / "tiny.cnf").write_text("p cnf 2 2\n1 2 0\n-1 0\n")
    commands: dict[str, tuple[list[str | Path], int]] = {
        '`python -c "import numpy"`': ([sys.executable, "-c", "import numpy"], 0),
        "two clauses": ([*AMOFLOW, folder / "tiny.cnf"], 10),
        "three lines of WCNF": ([*AMOFLOW, folder / "three.wcnf"], 30),
        "twelve scrambled holes": ([*AMOFLOW, folder / "holes.cnf"], 20),
    }
    times: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(_RUNS):
        for name, (command, code) in commands.items():
            if (run := measure(command)).exit_code != code:
                sys.exit(f"{name} ended with {run.exit_code}")
            times[name].append(run.wall)
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    least = min(medians.values())
    return [[name, f"{s:.2f}", f"{s - least:.2f}"] for name, s in medians.items()]


def has_optimum(weight: int) -> bool:
    with amoflow.Solver([[1, 2]]) as solver:
        solver.add_soft([-1], weight)
        solver.add_soft([-2], 100)
        best = solver.minimize(timeout=5)
        return best is not None and best.optimal and best.cost == weight


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = command_rows(Path(folder))
    print(hardware(), table(["whole process", "s", "more than the first"], rows), sep="\n\n")
    started = time.monotonic()
    with ThreadPoolExecutor(_THREADS) as threads:
        optima = sum(threads.map(has_optimum, range(1, _THREADS + 1)))
    seconds = time.monotonic() - started
    print(f"\n{optima} of {_THREADS} threads have their optimum after {seconds:.1f} s")


if __name__ == "__main__":
    main()
