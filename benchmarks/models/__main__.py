"""Each model of a folder's SOURCES.tsv on each solver, in a process of its own."""

import argparse
import csv
import json
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.measure import hardware, measure, table

# `pysat` is `rc2` where there is an objective. These use one core, so two run at a time.
SINGLE = ["pysat", "pindakaas", "exact", "pumpkin"]
SOLVERS = ["amoflow", "ortools", *SINGLE]
_GRACE = 5  # Seconds for the imports and for building the model.


def timed(folder: Path, row: dict[str, str], solver: str, limit: float) -> tuple[object, float]:
    """The answer and the seconds, which are infinite for none."""
    given = (folder, row["file"], row["function"], row["arguments"], solver, str(limit))
    run = measure([sys.executable, "-m", "benchmarks.models.run", *given], limit + _GRACE)
    found = json.loads(run.output.splitlines()[-1] if run.exit_code == 0 else '{"answer": null}')
    return found["answer"], math.inf if found["answer"] is None else found["seconds"]


def compare(folder: Path, row: dict[str, str], limit: float) -> list[float]:
    results = [timed(folder, row, solver, limit) for solver in SOLVERS if solver not in SINGLE]
    with ThreadPoolExecutor(2) as pool:
        results += pool.map(lambda solver: timed(folder, row, solver, limit), SINGLE)
    print(row["name"], *results, file=sys.stderr)
    if len({answer for answer, _ in results} - {None}) > 1:
        print(f"the answers to {row['name']} differ", flush=True)
    return [seconds for _, seconds in results]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--limit", type=float, default=30)
    arguments = parser.parse_args()
    with (arguments.folder / "SOURCES.tsv").open() as listing:
        listed = [*csv.DictReader(listing, delimiter="\t", quoting=csv.QUOTE_NONE)]
    times = {row["name"]: compare(arguments.folder, row, arguments.limit) for row in listed}
    rows: list[list[object]] = [
        [name, *(f"{s:.1f}".replace("inf", "-") for s in row)] for name, row in times.items()
    ]
    finished = (sum(map(math.isfinite, column)) for column in zip(*times.values(), strict=True))
    print(hardware(), table(["model", *SOLVERS], [*rows, ["finished", *finished]]), sep="\n\n")
    print(f"\namoflow is quicker than CP-SAT on {sum(a < b for a, b, *_ in times.values())}.")
