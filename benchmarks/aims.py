"""Glucose 3 on what `encode` writes with cliques alone, for solving, and for size."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.corpus.contestants import PEER
from benchmarks.corpus.results import ANSWERS, cell, solved
from benchmarks.files import corpus_answers
from benchmarks.measure import Measurement, hardware, measure, table
from benchmarks.rigs.rig import AMOFLOW

OPTIONS = {
    "cliques alone": ["--min-clique", "3"],
    "solving": ["--optimize", "solving"],
    "size": ["--optimize", "size"],
}


def trial(path: Path, expected: str, limit: float, output: Path) -> list[Measurement]:
    """A formula that two aims share is solved once."""
    runs, known = [], dict[bytes, Measurement]()
    for options in OPTIONS.values():
        if measure([*AMOFLOW, "encode", path, *options, "-o", output]).exit_code:
            raise SystemExit(f"{path} was not encoded")
        if (text := output.read_bytes()) not in known:
            known[text] = measure([*PEER, output], limit)
        runs.append(run := known[text])
        if solved(run) and expected in ANSWERS.values() and ANSWERS[run.exit_code] != expected:
            raise SystemExit(f"{path} is no longer {expected} with {options}")
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, nargs="+", required=True, help="folders")
    parser.add_argument("--limit", type=float, default=10, help="seconds a run")
    arguments = parser.parse_args()
    limit, trials = arguments.limit, []
    with tempfile.TemporaryDirectory() as scratch:
        for folder in arguments.corpus:
            for name, expected in corpus_answers(folder).items():
                trials.append(trial(folder / name, expected, limit, Path(scratch, "output.cnf")))
                print(name, *map(cell, trials[-1]), file=sys.stderr)
    rows = []
    for aim, runs in zip(OPTIONS, zip(*trials, strict=True), strict=True):
        penalised = sum(run.wall if solved(run) else 2 * limit for run in runs) / len(runs)
        rows.append([aim, sum(map(solved, runs)), f"{penalised:.2f}"])
    print(hardware(), table(["aim", f"solved of {len(trials)}", "PAR-2 s"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
