"""The paper's figures and tables, from the trials' results."""

import itertools
import statistics
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.measure import hardware, table
from benchmarks.paper.trials import DETECTORS, ENCODINGS, NETWORKS, ORDERS, VARIABLES

Row = dict[str, str]

_SETUPS = [("relaxed", "original"), ("relaxed", "random"), ("cover", "random")]


def write_report(rows: list[Row], limit: float, folder: Path) -> str:
    _check_agreement(rows)
    sections = [
        f"{hardware()}; {limit:g} s a trial",
        _random_formulas(rows, limit, folder / "random-formulas.png"),
        _histograms(rows, folder / "clique-sizes.png"),
        *(_benchmarks(rows, detector, order) for detector, order in _SETUPS),
    ]
    text = "\n\n".join(sections)
    (folder / "report.md").write_text(text + "\n")
    return text


def _where(rows: list[Row], **wanted: str) -> list[Row]:
    return [row for row in rows if wanted.items() <= row.items()]


def _check_agreement(rows: list[Row]) -> None:
    answers = defaultdict(set)
    for row in rows:
        answers[row["formula"], row["instance"]].add(row["answer"])
    for formula, found in answers.items():
        if {"SAT", "UNSAT"} <= found:
            raise SystemExit(f"the encodings disagree on {formula}")


def _random_formulas(rows: list[Row], limit: float, picture: Path) -> str:
    """A time-out counts as the limit in the differences, and is counted beside them."""
    figure = Figure(figsize=(13, 6.5), dpi=100, layout="constrained")
    panels, lines = figure.subplots(2, 4), []
    for column, (network, detector) in enumerate(itertools.product(NETWORKS, DETECTORS)):
        trials = _where(rows, experiment="random", formula=network)

        def seconds(chosen: list[Row]) -> np.ndarray:
            return np.array([float(row["solve_seconds"] or limit) for row in chosen])

        plain = _where(trials, encoding="pairwise")
        before = np.maximum(seconds(plain), 1e-4)
        absolute, relative = panels[:, column]
        for encoding in ENCODINGS:
            encoded = _where(trials, detector=detector, encoding=encoding)
            saved = before - seconds(encoded)
            absolute.plot(np.sort(saved), label=encoding)
            relative.plot(np.sort(100 * saved / before))
            late = [len(_where(chosen, answer="time-out")) for chosen in (plain, encoded)]
            lines.append(
                [
                    *(network, detector, encoding, f"{(saved > 0).sum()} of {len(saved)}"),
                    f"{np.median(100 * saved / before):+.0f}%",
                    f"{(100 * saved / before).max():+.0f}%",
                    f"{before.sum() - saved.sum():.0f} / {before.sum():.0f}",
                    f"{late[1]} / {late[0]}",
                ]
            )
        absolute.set(title=f"{network}\n{detector}", ylabel="seconds saved over pairwise")
        relative.set(xlabel="instances, sorted", ylabel="% saved (cut at -200)", ylim=(-200, 100))
        for axes in (absolute, relative):
            axes.axhline(0, color="grey", linewidth=0.8)
    panels[0, 0].legend()
    figure.savefig(picture)
    headings = ["network", "detector", "encoding", "faster on", "median saved", "most saved"]
    return table([*headings, "total s / pairwise", "time-outs / pairwise"], lines)


def _histograms(rows: list[Row], picture: Path) -> str:
    figure = Figure(figsize=(11, 6.5), dpi=100, layout="constrained")
    panels, lines = figure.subplots(2, 2).ravel(), []
    for axes, (experiment, network) in zip(
        panels, itertools.product(("cliques", "hidden"), NETWORKS), strict=True
    ):
        hidden = VARIABLES // NETWORKS[network][0] if experiment == "hidden" else 0
        for place, (detector, order) in enumerate(itertools.product(DETECTORS, ORDERS)):
            trials = _where(
                rows, experiment=experiment, formula=network, detector=detector, order=order
            )
            counts: Counter[int] = Counter()
            for entry in (entry for row in trials for entry in row["sizes"].split()):
                size, count = map(int, entry.split(":"))
                counts[size] += count
            offsets = np.array(list(counts)) + 0.2 * place - 0.3
            axes.bar(offsets, list(counts.values()), 0.2, label=f"{detector}, {order} order")
            recovered = statistics.mean(int(row["recovered"] or 0) for row in trials)
            milliseconds = 1000 * statistics.median(float(row["detect_seconds"]) for row in trials)
            lines.append(
                [
                    *(network, hidden, detector, order, counts.most_common(1)[0][0], max(counts)),
                    *(f"{recovered:.1f}" if hidden else "", f"{milliseconds:.0f}"),
                ]
            )
        title = f"{network}, {hidden or 'no'} hidden cliques"
        axes.set(title=title, xlabel="clique size", ylabel="cliques in all instances", yscale="log")
        axes.set_ylim(bottom=0.7)
        axes.xaxis.get_major_locator().set_params(integer=True)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(picture)
    headings = ["network", "hidden", "detector", "order", "commonest size", "largest"]
    return table([*headings, "mean recovered", "detection ms"], lines)


def _benchmarks(rows: list[Row], detector: str, order: str) -> str:
    def cell(row: Row) -> str:
        return f"{float(row['solve_seconds']):.2f}" if row["solve_seconds"] else "time-out"

    lines = []
    for plain in _where(rows, experiment="benchmark", encoding="pairwise"):
        trials = _where(rows, formula=plain["formula"], detector=detector, order=order)
        detection = next((f"{float(t):.2f}" for row in trials if (t := row["detect_seconds"])), "")
        lines.append([Path(plain["formula"]).stem, cell(plain), *map(cell, trials), detection])
    return table([f"{detector}, {order} order", "pairwise", *ENCODINGS, "detection"], lines)
