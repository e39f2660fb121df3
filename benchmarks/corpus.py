"""amoflow and its peers side by side on the corpus: whole processes, one at a time, one limit."""

import argparse
import csv
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.files import corpus_answers, corpus_folder, read_formula, write_formula
from benchmarks.measure import Measurement, hardware, measure, table
from benchmarks.rigs.rig import AMOFLOW
from producers.generators import pigeonhole

DEFAULT, ENCODE, GLUCOSE = "amoflow", "amoflow --strategy encode", "Glucose 3"
PEER = (sys.executable, str(Path(__file__).with_name("peer.py")))
_ANSWERS: dict[int | None, str] = {10: "SAT", 20: "UNSAT", None: "time-out"}

Results = dict[str, dict[str, Measurement]]  # By file, then by contestant.


def contestants(arguments: argparse.Namespace) -> dict[str, list[str]]:
    commands = {
        DEFAULT: [*AMOFLOW, "solve"],
        ENCODE: [*AMOFLOW, "solve", "--strategy", "encode"],
        GLUCOSE: [*PEER],
        "CaDiCaL 1.9.5": [*PEER, "--solver", "cadical195"],
        "Kissat 4.0.4": [*PEER, "--solver", "kissat404"],
    }
    if arguments.cnf2knf:
        encoder = ["--knf2cnf", arguments.knf2cnf] if arguments.knf2cnf else []
        commands["cnf2knf + Glucose 3"] = [*PEER, "--cnf2knf", arguments.cnf2knf, *encoder]
    if arguments.sbva:
        commands["SBVA + Glucose 3"] = [*PEER, "--sbva", arguments.sbva]
    return commands


def solved(run: Measurement) -> bool:
    return run.exit_code in (10, 20)


def run_all(arguments: argparse.Namespace, scratch: Path) -> Results:
    """Stops at an answer that contradicts the corpus or another contestant."""
    results: Results = {}
    with (arguments.out / "corpus.csv").open("w", newline="", buffering=1) as file:
        writer = csv.writer(file)
        writer.writerow(["file", "contestant", "answer", "wall", "cpu"])
        for name, expected in corpus_answers(arguments.corpus).items():
            path = write_formula(read_formula(arguments.corpus / name), scratch / "input.cnf")
            runs = results[name] = {}
            for contestant, command in contestants(arguments).items():
                run = runs[contestant] = measure([*command, path], arguments.limit)
                answer = _ANSWERS.get(run.exit_code, "error")
                writer.writerow([name, contestant, answer, f"{run.wall:.3f}", f"{run.cpu:.3f}"])
                if solved(run) and expected in ("SAT", "UNSAT") and answer != expected:
                    raise SystemExit(f"{contestant} answered {answer} on {name}, not {expected}")
                expected = answer if solved(run) else expected
            print(name, *map(_cell, runs.values()), file=sys.stderr)
    return results


def report(results: Results, limit: float) -> str:
    names = list(next(iter(results.values())))
    totals = []
    for name in names:
        runs = [by_name[name] for by_name in results.values()]
        done = list(filter(solved, runs))
        wall, cpu = sum(run.wall for run in done), sum(run.cpu for run in done)
        score = (wall + 2 * limit * (len(runs) - len(done))) / len(runs)
        totals.append([name, len(done), f"{wall:.0f}", f"{cpu:.0f}", f"{score:.1f}"])
    slower = [
        file
        for file, runs in results.items()
        if solved(runs[GLUCOSE])
        and not (solved(runs[DEFAULT]) and runs[DEFAULT].wall <= 1.5 * runs[GLUCOSE].wall + 1)
    ]
    per_file = [[file, *map(_cell, runs.values())] for file, runs in results.items()]
    headings = ["", f"solved of {len(results)}", "wall s, solved", "CPU s, solved", "PAR-2 s"]
    return "\n\n".join(
        [
            f"{hardware()}; {limit:g} s a file",
            table(headings, totals),
            f"Slower than 1.5x {GLUCOSE} plus 1 s: {', '.join(slower) or 'no file'}",
            table(["wall s", *names], per_file),
        ]
    )


def cactus(results: Results, limit: float, path: Path) -> None:
    figure = Figure(figsize=(8, 5), dpi=110, layout="constrained")
    axes = figure.subplots()
    for name in next(iter(results.values())):
        times = sorted(runs[name].wall for runs in results.values() if solved(runs[name]))
        width = 2.5 if name in (DEFAULT, ENCODE) else 1.2
        axes.plot(range(1, len(times) + 1), times, ".-", lw=width, label=f"{name} ({len(times)})")
    axes.set(xlabel=f"files solved, of {len(results)}", ylabel="wall seconds a file", yscale="log")
    axes.axhline(limit, color="grey", linestyle=":")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    figure.savefig(path)


def _cell(run: Measurement) -> str:
    return f"{run.wall:.2f}" if solved(run) else _ANSWERS.get(run.exit_code, "error")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, default=corpus_folder(), help="or AMOFLOW_CORPUS")
    parser.add_argument("--limit", type=float, default=20, help="seconds a file")
    parser.add_argument("--out", type=Path, default=Path("results"))
    parser.add_argument("--sbva", help="the path of SBVA's binary")
    parser.add_argument("--cnf2knf", help="the path of cnf2knf's binary")
    parser.add_argument("--knf2cnf", help="its authors' encoder, in place of PySAT's counter")
    arguments = parser.parse_args()
    if arguments.corpus is None:
        parser.error("give --corpus or AMOFLOW_CORPUS")
    arguments.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        results = run_all(arguments, Path(folder))
        scrambled = write_formula(pigeonhole(60).scrambled(0), Path(folder, "holes.cnf"))
        holes = measure([*AMOFLOW, "solve", scrambled], arguments.limit)
    cactus(results, arguments.limit, arguments.out / "cactus.png")
    print(report(results, arguments.limit))
    print(f"\nScrambled pigeonhole with 60 holes, {DEFAULT}: {_cell(holes)}")


if __name__ == "__main__":
    main()
