"""What the default costs beside Kissat, in time and memory."""

import argparse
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


def compare(path: Path, kissat: str, limit: float, rounds: int) -> list[str]:
    """Memory has runs of its own, since sampling it takes time."""
    commands: list[list[str | Path]] = [[kissat, "-q", path], [*AMOFLOW, path]]
    if not solved(first := measure(commands[0], limit, proportional_bytes())):
        ours = measure(commands[1], limit)
        return ["time-out", cell(ours), "", "", "", "", _winner(ours)]
    megabytes = [first.peak_bytes / 1e6]
    megabytes.append(measure(commands[1], 3 * limit, proportional_bytes()).peak_bytes / 1e6)
    rounds = rounds if first.wall < _LONG_SECONDS else 1
    runs = [[measure(command, 3 * limit) for command in commands] for _ in range(rounds)]
    if len(answers := {ANSWERS.get(run.exit_code) for pair in runs for run in pair}) > 1:
        sys.exit(f"the answers differ: {answers}")
    theirs, wall = (statistics.median(run.wall for run in side) for side in zip(*runs, strict=True))
    winners = {_winner(pair[1]) for pair in runs}
    return [
        *_against(theirs, wall, 1.15 * theirs + 0.4, "{:.2f}"),
        *_against(megabytes[0], megabytes[1], 3 * megabytes[0] + 120, "{:,.0f}"),
        ", ".join(sorted(winners)),
    ]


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
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "input.cnf")
        listed = ((folder, name) for folder in arguments.folders for name in corpus_answers(folder))
        for folder, name in (entry for entry in listed if ".cnf" in entry[1]):
            with Source(str(folder / name)) as source, path.open("wb") as file:
                file.writelines(source.blocks())
            cells = compare(path, arguments.kissat, arguments.limit, arguments.rounds)
            rows.append([Path(name).name.partition(".cnf")[0], *cells])
            print(name, *cells, file=sys.stderr)
    print(hardware(), table(_HEADINGS, rows), sep="\n\n")


if __name__ == "__main__":
    main()
