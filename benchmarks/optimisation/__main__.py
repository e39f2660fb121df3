"""amoflow, UWrMaxSat, RC2 and CP-SAT side by side on WCNF files, each as a whole process."""

import argparse
import csv
import lzma
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks.corpus.contestants import without
from benchmarks.measure import Measurement, hardware, measure, table
from benchmarks.optimisation import peers
from benchmarks.rigs.rig import AMOFLOW

_OURS, _OPTIMUM, _QUICK_SECONDS = "amoflow", 30, 5
_MOMENTS = (0.1, 0.25, 0.5)  # Parts of the time limit.


class Outcome(NamedTuple):
    cost: int | None
    seconds: float | None  # To a proved optimum.
    earlier: list[int | None]  # The cost at each of _MOMENTS.

    @staticmethod
    def of(run: Measurement) -> "Outcome":
        texts = [*(run.output[:size] for size in run.written_by), run.output]
        costs = (map(int, re.findall(rb"(?m)^o (\d+)\n", text)) for text in texts)
        *earlier, cost = (min(found, default=None) for found in costs)
        seconds = run.wall if run.exit_code == _OPTIMUM else None
        return Outcome(cost, seconds, earlier)

    def __str__(self) -> str:
        if self.seconds is not None:
            return f"{self.seconds:.1f}"
        return "-" if self.cost is None else f"({self.cost})"


Contest = dict[str, Outcome]


def check_model(path: Path, output: bytes, cost: int) -> None:
    """With a reader and a sum that are not amoflow's."""
    (values,) = re.findall(r"(?m)^v ([01]*)$", output.decode())
    true = {v if bit == "1" else -v for v, bit in enumerate(values, 1)}
    _, hard, soft = peers.read(path)
    if any(map(true.isdisjoint, hard)) or cost != sum(w for w, c in soft if true.isdisjoint(c)):
        sys.exit(f"a wrong model or cost on {path.name}")


def hold(path: Path, commands: dict[str, list[str]], limit: float, known: str) -> Contest:
    """It stops at an optimum that contradicts the listing or another contestant."""
    contest = {}
    for name, command in commands.items():
        run = measure([*command, path], limit, moments=[part * limit for part in _MOMENTS])
        contest[name] = outcome = Outcome.of(run)
        if name not in peers.PEERS and outcome.cost is not None:
            check_model(path, run.output, outcome.cost)
    optima = {o.cost for o in contest.values() if o.seconds} | ({int(known)} if known else set())
    least = min((o.cost for o in contest.values() if o.cost is not None), default=None)
    if len(optima) > 1 or any(least is not None and least < (cost or 0) for cost in optima):
        sys.exit(f"the costs on {path.name} contradict each other: {contest}, {known}")
    return contest


def summary(results: dict[str, Contest]) -> str:
    def best_peer(contest: Contest) -> float | None:
        return min(
            filter(None, (contest[p].seconds for p in peers.PEERS if p in contest)), default=None
        )

    quick = [c for c in results.values() if (best_peer(c) or _QUICK_SECONDS + 1) <= _QUICK_SECONDS]
    open_ = [contest for contest in results.values() if best_peer(contest) is None]
    headings = [
        "",
        f"proves, of {len(results)}",
        f"of the {len(quick)} that a peer proves in {_QUICK_SECONDS} s",
        f"of the {len(open_)} that no peer proves",
    ]
    parts = (results.values(), quick, open_)
    rows = [
        [name, *(sum(contest[name].seconds is not None for contest in part) for part in parts)]
        for name in next(iter(results.values()))
    ]
    return table(headings, rows)


def anytime_scores(results: dict[str, Contest], limit: float) -> str:
    """As in the MaxSAT Evaluation: the mean of (best + 1) / (cost + 1), which is 0 for no model."""
    scores = defaultdict(list)
    for contest in results.values():
        best = min((o.cost for o in contest.values() if o.cost is not None), default=0)
        for name, outcome in contest.items():
            costs = (*outcome.earlier, outcome.cost)
            scores[name].append([0 if cost is None else (best + 1) / (cost + 1) for cost in costs])
    rows = [
        [name, *(f"{mean(at):.2f}" for at in zip(*by_file, strict=True))]
        for name, by_file in scores.items()
    ]
    return table(["score after", *(f"{part * limit:g} s" for part in (*_MOMENTS, 1))], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of .wcnf and .wcnf.xz files")
    parser.add_argument("--peers", help="a Python that has ortools, hermax and python-sat")
    parser.add_argument("--without", nargs="+", default=[], help="strategies to take out in turn")
    parser.add_argument("--limit", type=float, default=20, help="seconds a file")
    arguments = parser.parse_args()
    commands = {_OURS: [*AMOFLOW]}
    for name in peers.PEERS if arguments.peers else ():
        commands[name] = [arguments.peers, peers.__file__, name]
    for name in arguments.without:
        commands[f"without {name}"] = without(name)
    listing = arguments.folder / "SOURCES.tsv"
    rows = csv.DictReader(
        listing.read_text().splitlines() if listing.exists() else [], delimiter="\t"
    )
    optima = {row["file"]: row["best"] for row in rows if row["proven"] == "yes"}
    print(f"{hardware()}; seconds to a proved optimum, or (the best cost) at {arguments.limit:g} s")
    print(table(["file", *commands], []))
    results = {}
    with tempfile.TemporaryDirectory() as scratch:
        for path in sorted(arguments.folder.rglob("*.wcnf*")):
            name, data = path.name.rpartition(".wcnf")[0], path.read_bytes()
            plain = Path(scratch, f"{name}.wcnf")
            plain.write_bytes(lzma.decompress(data) if path.suffix == ".xz" else data)
            known = optima.get(str(path.relative_to(arguments.folder)), "")
            results[name] = hold(plain, commands, arguments.limit, known)
            print("|", " | ".join([name, *map(str, results[name].values())]), "|", flush=True)
    print("", summary(results), anytime_scores(results, arguments.limit), sep="\n\n")


if __name__ == "__main__":
    main()
