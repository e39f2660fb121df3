"""amoflow and its peers side by side on public files, with one limit."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import TextIO

from benchmarks.corpus import contestants, report
from benchmarks.corpus.contestants import DEFAULT
from benchmarks.corpus.results import ANSWERS, Result, beaten_by, cell, solved
from benchmarks.files import corpus_answers, corpus_folder, read_formula, write_formula
from benchmarks.measure import Measurement, hardware, measure
from producers.generators import Formula
from solver_worker.strategies import STRATEGIES

_SHUFFLES = 3


class Contest:
    """On one file. It stops at an answer that contradicts the listing or another contestant."""

    def __init__(self, name: str, expected: str, limit: float, scratch: Path, log: TextIO) -> None:
        self._name, self._expected, self._limit, self._log = name, expected, limit, log
        self._path = scratch / "input.cnf"

    def hold(self, formula: Formula, commands: dict[str, list[str]], once: bool) -> Result:
        write_formula(formula, self._path)
        result = Result({name: self._run(name, command) for name, command in commands.items()})
        if once:
            return result
        if result.winner and STRATEGIES[result.winner].races:
            command = contestants.without(result.winner)
            result.without_winner = self._run(f"without {result.winner}", command)
        if peers := beaten_by(result.runs, self._limit):
            again: dict[str, list[Measurement]] = {name: [] for name in (DEFAULT, *peers)}
            for seed in range(_SHUFFLES):
                write_formula(formula.scrambled(seed), self._path)
                for name, runs in again.items():
                    runs.append(self._run(f"{name} on shuffle {seed}", commands[name]))
            result.shuffled = {name: _median(runs) for name, runs in again.items()}
        return result

    def _run(self, contestant: str, command: list[str]) -> Measurement:
        run = measure([*command, self._path], self._limit)
        answer = ANSWERS.get(run.exit_code, "error")
        print(
            f"{self._name}\t{contestant}\t{answer}\t{run.wall:.3f}\t{run.cpu:.3f}", file=self._log
        )
        if solved(run):
            if self._expected in ("SAT", "UNSAT") and answer != self._expected:
                sys.exit(f"{contestant} answered {answer} on {self._name}, not {self._expected}")
            self._expected = answer
        return run


def _median(runs: list[Measurement]) -> Measurement:
    return sorted(runs, key=lambda run: (not solved(run), run.wall))[len(runs) // 2]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, nargs="+", help="folders, or AMOFLOW_CORPUS")
    parser.add_argument("--limit", type=float, default=20, help="seconds a file")
    parser.add_argument("--scramble", action="store_true", help="rename, flip and shuffle first")
    parser.add_argument("--once", action="store_true", help="run no file again")
    parser.add_argument("--out", type=Path, default=Path("results"))
    contestants.add_options(parser)
    arguments = parser.parse_args()
    arguments.corpus = arguments.corpus or [corpus_folder()]
    if None in arguments.corpus:
        parser.error("give --corpus or AMOFLOW_CORPUS")
    if arguments.satsuma and not arguments.kissat:
        parser.error("--satsuma needs --kissat")
    return arguments


def main() -> None:
    arguments = _arguments()
    limit = arguments.limit
    everything: report.Results = {}
    arguments.out.mkdir(parents=True, exist_ok=True)
    print(f"{hardware()}; {limit:g} s a file")
    with (
        tempfile.TemporaryDirectory() as scratch,
        (arguments.out / "corpus.tsv").open("w", buffering=1) as log,
    ):
        print("file\tcontestant\tanswer\twall\tcpu", file=log)
        commands = contestants.contestants(arguments, Path(scratch))
        for folder in arguments.corpus:
            results = {}
            for name, expected in corpus_answers(folder).items():
                contest = Contest(name, expected, limit, Path(scratch), log)
                formula = read_formula(folder / name)
                formula = formula.scrambled(_SHUFFLES) if arguments.scramble else formula
                results[name] = contest.hold(formula, commands, arguments.once)
                print(name, *map(cell, results[name].runs.values()), file=sys.stderr)
            print("", folder, report.totals(results, limit), report.per_file(results), sep="\n\n")
            everything |= {str(folder / name): result for name, result in results.items()}
    if not arguments.once:
        print("", report.targets(everything, limit), report.strategies(everything), sep="\n\n")
    report.cactus(everything, limit, arguments.out / "cactus.png")


if __name__ == "__main__":
    main()
