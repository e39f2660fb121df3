"""The results as tables and a plot."""

from pathlib import Path
from statistics import geometric_mean

from matplotlib.figure import Figure

from benchmarks.corpus.contestants import DEFAULT, KISSAT
from benchmarks.corpus.results import Result, beaten_by, cell, solved
from benchmarks.measure import table
from solver_worker.strategies import STRATEGIES

Results = dict[str, Result]  # By file.


def totals(results: Results, limit: float) -> str:
    rows = []
    for name in _contestants(results):
        runs = [result.runs[name] for result in results.values()]
        done = list(filter(solved, runs))
        wall, cpu = sum(run.wall for run in done), sum(run.cpu for run in done)
        score = (wall + 2 * limit * (len(runs) - len(done))) / len(runs)
        rows.append([name, len(done), f"{wall:.0f}", f"{cpu:.0f}", f"{score:.1f}"])
    headings = ["", f"solved of {len(results)}", "wall s, solved", "CPU s, solved", "PAR-2 s"]
    pairs = ([result.runs[name] for name in (DEFAULT, KISSAT)] for result in results.values())
    ratios = [ours.wall / theirs.wall for ours, theirs in pairs if solved(ours) and solved(theirs)]
    mean = f"{geometric_mean(ratios):.2f}x" if ratios else "unknown"
    summary = (
        f"Of Kissat's time on the {len(ratios)} files that both solve: {mean}, geometric mean."
    )
    return f"{table(headings, rows)}\n\n{summary}"


def per_file(results: Results) -> str:
    rows = []
    for file, result in results.items():
        ours = result.runs[DEFAULT]
        rows.append([file, *map(cell, result.runs.values()), f"{ours.cpu:.1f}", result.winner])
    return table(["wall s", *_contestants(results), "amoflow's CPU s", "answered by"], rows)


def targets(results: Results, limit: float) -> str:
    beyond = [result for result in results.values() if result.is_beyond_peers]
    ours = sum(solved(result.runs[DEFAULT]) for result in beyond)
    rows = [
        [file, peer]
        + [cell(runs[name]) for runs in (result.runs, result.shuffled) for name in (DEFAULT, peer)]
        + ["yes" if peer in beaten_by(result.shuffled, limit) else "no"]
        for file, result in results.items()
        for peer in beaten_by(result.runs, limit)
    ]
    headings = ["lost on", "to", "amoflow s", "peer s", "shuffled: amoflow s", "peer s", "again"]
    summary = f"No peer solves {len(beyond)} files, of which amoflow solves {ours}."
    return f"{summary}\n\n{table(headings, rows)}"


def strategies(results: Results) -> str:
    rows = []
    for name in (name for name, kind in STRATEGIES.items() if kind.races):
        won = [
            (result.runs[DEFAULT], result.without_winner)
            for result in results.values()
            if result.winner == name and result.without_winner
        ]
        kept = [(run, other) for run, other in won if solved(other)]
        seconds = [f"{sum(pair[side].wall for pair in kept):.1f}" for side in (0, 1)]
        rows.append([name, len(won), len(won) - len(kept), *seconds])
    headings = ["strategy", "files won", "unsolved without it", "the rest: s with it", "s without"]
    return table(headings, rows)


def cactus(results: Results, limit: float, path: Path) -> None:
    figure = Figure(figsize=(8, 5), dpi=110, layout="constrained")
    axes = figure.subplots()
    for name in _contestants(results):
        times = sorted(r.runs[name].wall for r in results.values() if solved(r.runs[name]))
        width = 2.5 if name == DEFAULT else 1.2
        axes.plot(range(1, len(times) + 1), times, ".-", lw=width, label=f"{name} ({len(times)})")
    axes.set(xlabel=f"files solved, of {len(results)}", ylabel="wall seconds a file", yscale="log")
    axes.axhline(limit, color="grey", linestyle=":")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path)


def _contestants(results: Results) -> list[str]:
    return list(next(iter(results.values())).runs)
