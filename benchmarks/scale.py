"""`amoflow encode` on large and on awkward inputs, beside PySAT loading the same file."""

import argparse
import json
import statistics
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.corpus.contestants import PEER
from benchmarks.files import corpus_answers, read_formula, write_formula
from benchmarks.measure import Measurement, hardware, measure, resident_bytes, table
from benchmarks.networks import bipartite, clique
from benchmarks.rigs.rig import AMOFLOW
from producers.generators import Formula, latin, mutex_net, pigeonhole

LARGE_FILE_CLAUSES = 4_000_000
# Each with whether PySAT is timed on it. It would need 20 GB for the largest.
INPUTS: dict[str, tuple[Callable[[], Formula], bool]] = {
    "latin-29": (lambda: latin(29), True),
    "latin-51": (lambda: latin(51), True),
    "latin-51-shuffled": (lambda: latin(51).shuffled(0), True),
    "clique-3000": (lambda: clique(3000), False),
    "latin-91": (lambda: latin(91), False),
    "clique-3000-less-50": (lambda: clique(3000, missing=50), False),
    "random-2000-half": (lambda: mutex_net(2000, 2000, 0.5, seed=0), False),
    "star-1000000": (lambda: bipartite(1, 1_000_000), False),
    "bipartite-2000": (lambda: bipartite(2000, 2000), False),
}


def median_wall(command: list[str | Path], repeats: int) -> tuple[float, Measurement]:
    runs = [measure(command) for _ in range(repeats)]
    if any(run.exit_code not in (0, 10, 20) for run in runs):
        raise SystemExit(f"failed: {command}")
    return statistics.median(run.wall for run in runs), runs[0]


def row(name: str, folder: Path, repeats: int) -> list[str]:
    make, with_peer = INPUTS[name]
    path = write_formula(make(), folder / "input.cnf")
    encode: list[str | Path] = [*AMOFLOW, "encode", path, "-o", folder / "output.cnf", "--json"]
    wall, run = median_wall(encode, repeats)
    figures = json.loads(run.output)["statistics"]
    mutexes, peak = figures["mutexes"], measure(encode, memory=resident_bytes).peak_bytes
    peer = ["", ""]
    for column, stage in enumerate(["load", "parse"] * with_peer):
        seconds, _ = median_wall([*PEER, path, "--stop-after", stage], repeats)
        peer[column] = f"{wall / seconds:.2f}x of {seconds:.1f}"
    return [
        *(name, f"{mutexes:,}", f"{figures['clauses_after']:,}"),
        *(f"{wall:.2f}", f"{run.cpu:.2f}", f"{wall / mutexes * 1e9:.0f}", f"{peak / mutexes:.0f}"),
        *peer,
    ]


def file_rows(corpus: Path, folder: Path, repeats: int) -> Iterator[list[str]]:
    for name in corpus_answers(corpus):
        if (formula := read_formula(corpus / name)).clause_count > LARGE_FILE_CLAUSES:
            path, before = write_formula(formula, folder / "input.cnf"), formula.clause_count
            words: list[str | Path] = ["encode", path, "-o", folder / "output.cnf", "--json"]
            wall, run = median_wall([*AMOFLOW, *words], repeats)
            after = json.loads(run.output)["statistics"]["clauses_after"]
            yield [name, f"{before:,}", f"{after:,}", f"{wall:.2f}", f"{wall / before * 1e9:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*", help=f"some of {', '.join(INPUTS)}; default all")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--corpus", type=Path, help="a folder, whose large files go instead")
    arguments = parser.parse_args()
    if arguments.corpus:
        with tempfile.TemporaryDirectory() as folder:
            rows = list(file_rows(arguments.corpus, Path(folder), arguments.repeats))
        headings = ["file", "clauses", "clauses after", "wall s", "ns a clause"]
        print(hardware(), table(headings, rows), sep="\n\n")
        return
    if unknown := set(arguments.inputs) - INPUTS.keys():
        parser.error(f"unknown inputs: {', '.join(unknown)}")
    headings = ["input", "mutexes", "clauses after", "wall s", "CPU s"]
    headings += ["ns a mutex", "peak bytes a mutex", "PySAT load s", "PySAT parse s"]
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(name, Path(folder), arguments.repeats) for name in arguments.inputs or INPUTS]
        small = write_formula(pigeonhole(2), Path(folder, "small.cnf"))
        seconds, _ = median_wall([*AMOFLOW, "solve", small], 2 * arguments.repeats + 1)
    print(hardware(), table(headings, rows), f"Solving nine clauses: {seconds:.2f} s", sep="\n\n")


if __name__ == "__main__":
    main()
