"""What the default costs beside Kissat, in time and memory."""

import argparse
import math
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.corpus.contestants import DEFAULT
from benchmarks.corpus.results import ANSWERS, Result, cell, solved
from benchmarks.files import corpus_answers
from benchmarks.measure import Measurement, hardware, measure, proportional_bytes, table
from benchmarks.rigs.rig import AMOFLOW
from producers.source import Source

_LONG_SECONDS = 5  # Such a run is timed once.
_HEADINGS = ["file", "Kissat s", "amoflow s", "allowed", "Kissat MB", "amoflow MB", "allowed", "by"]


def compare(path: Path, arguments: argparse.Namespace) -> tuple[list[str], float, float]:
    """The row, and the two times, which are infinite for no answer."""
    commands: list[list[str | Path]] = [[arguments.kissat, "-q", path], [*AMOFLOW, path]]
    limit, memory = arguments.limit, ["", "", ""]
    first = measure(commands[0], limit, proportional_bytes() if arguments.memory else None)
    if not solved(first):
        ours = measure(commands[1], limit)
        cells = ["time-out", cell(ours), "", *memory, _winner(ours)]
        return cells, math.inf, ours.wall if solved(ours) else math.inf
    runs = [] if arguments.memory else [[first, measure(commands[1], 3 * limit)]]
    if arguments.memory:  # It has runs of its own, since sampling it takes time.
        ours = measure(commands[1], 3 * limit, proportional_bytes())
        megabytes = first.peak_bytes / 1e6
        memory = _against(megabytes, ours.peak_bytes / 1e6, 3 * megabytes + 120, "{:,.0f}")
    while len(runs) < (arguments.rounds if first.wall < _LONG_SECONDS else 1):
        runs.append([measure(command, 3 * limit) for command in commands])
    if len(answers := {ANSWERS.get(run.exit_code) for pair in runs for run in pair}) > 1:
        sys.exit(f"the answers differ: {answers}")
    theirs, wall = (statistics.median(run.wall for run in side) for side in zip(*runs, strict=True))
    winners = ", ".join(sorted({_winner(pair[1]) for pair in runs}))
    return [*_against(theirs, wall, 1.15 * theirs + 0.4, "{:.2f}"), *memory, winners], theirs, wall


def summary(times: list[list[float]], limit: float) -> str:
    theirs, ours = (sum(seconds < limit for seconds in side) for side in zip(*times, strict=True))
    ratios = [wall / kissat for kissat, wall in times if kissat < math.inf]
    text = f"Of {len(times)} files amoflow solves {ours}, and Kissat {theirs}."
    if ratios:
        text += f" On those amoflow takes {statistics.geometric_mean(ratios):.2f} of its time."
    return text


def _winner(run: Measurement) -> str:
    return Result({DEFAULT: run}).winner


def _against(theirs: float, ours: float, allowed: float, form: str) -> list[str]:
    marked = f"**{form}**" if ours > allowed else form
    return [form.format(theirs), marked.format(ours), form.format(allowed)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="each with a SOURCES.tsv")
    parser.add_argument("--kissat", required=True, help="its binary")
    parser.add_argument("--limit", type=float, default=20, help="Kissat's seconds a file")
    parser.add_argument("--rounds", type=int, default=3, help="timed ones; the median counts")
    parser.add_argument("--memory", action=argparse.BooleanOptionalAction, default=True)
    arguments, rows, times = parser.parse_args(), [], []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "input.cnf")
        listed = ((folder, name) for folder in arguments.folders for name in corpus_answers(folder))
        for folder, name in (entry for entry in listed if ".cnf" in entry[1]):
            with Source(str(folder / name)) as source, path.open("wb") as file:
                file.writelines(source.blocks())
            cells, *seconds = compare(path, arguments)
            times.append(seconds)
            rows.append([Path(name).name.partition(".cnf")[0], *cells])
            print(name, *cells, file=sys.stderr)
    print(hardware(), table(_HEADINGS, rows), summary(times, arguments.limit), sep="\n\n")


if __name__ == "__main__":
    main()
