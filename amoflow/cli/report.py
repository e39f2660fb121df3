"""What is known of one request so far, and how `solve` and `result` print that."""

import dataclasses
import time
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from amobus.wire.messages import Answer, Best, Progress, Request, Statistics
from amobus.wire.totals import Tally
from amoflow.cli import terminal, verdicts
from amoflow.cli.improvements import Improvements, named_values, value_line
from amoflow.output import summary
from amoflow.output.explanation import certificate_json, explanation
from amoflow.output.formulas import label_comments
from amoflow.output.showing import as_gap, as_share
from amoflow.requests.results import Results
from producers.formats.reading import Reading

Show = Callable[[str], None]


class Report:
    def __init__(self, quiet: bool, as_json: bool, witness: bool) -> None:
        self.quiet, self.as_json, self._witness = quiet, as_json, witness
        self.reading, self.counts, self.read_seconds = Reading(""), Tally(), 0.0
        self.seconds: float | None = None  # In all, if the request is older than this command.
        self.fields: dict[str, object] = {}  # More for the JSON, and more comments otherwise.
        self.comments: list[str] = []
        self.improvements = Improvements(not as_json, terminal.shows_progress(quiet))
        self.start_again()

    def start_again(self) -> None:
        self.started, self.so_far = time.monotonic(), Answer()
        self._refuted: float | None = None
        self.improvements.start_again()

    def results(self, show: Show, proof: BinaryIO | None = None) -> Results:
        """To collect the request's results in."""

        def note(result: Statistics | Progress) -> None:
            if isinstance(result, Statistics):
                self.so_far = Answer(statistics=result)
            else:
                self._refuted = max(result.refuted, self._refuted or 0)
                show(f"solving: {as_share(self._refuted)} refuted")

        def improve(best: Best) -> None:
            self.improvements.note(best)
            show(f"solving: {as_gap(self.improvements.value, self.improvements.bound)}")

        return Results(proof, note, improve)

    def print(self, request: Request, answer: Answer) -> int:
        """Returns the exit code."""
        found, reading = self.improvements, self.reading
        if incumbent := found.best.incumbent:
            answer = dataclasses.replace(answer, status="SAT", model=incumbent.model)
        model = answer.model[abs(answer.model) <= reading.own_variables]
        statistics = answer.statistics if answer.statistics.variables else self.counts.statistics()
        total = time.monotonic() - self.started if self.seconds is None else self.seconds
        seconds = summary.stage_seconds(
            statistics, self.read_seconds, solve=answer.solver_seconds, total=total
        )
        verdict = "OPTIMUM" if found.best.is_optimal else answer.status
        _, code = verdicts.VERDICTS[verdict]
        refuted = self._refuted if answer.status == "UNKNOWN" else None
        has_model = answer.status == "SAT" and self._witness
        verdicts.expect(None)
        if self.as_json:
            terminal.emit_json(
                {
                    "status": answer.status,
                    "model": model.tolist() if has_model else None,
                    "core": answer.core.tolist() if answer.status == "UNSAT" else None,
                    "labels": reading.labels,
                    "strategy": answer.strategy or request.strategy,
                    "solver": answer.solver or None,
                    "encoding": answer.encoding or None,
                    "solver_seconds": answer.solver_seconds,
                    "remembered": answer.remembered,
                    "refuted": refuted,
                    "explanation": answer.certificate and explanation(answer.certificate),
                    "certificate": answer.certificate and certificate_json(answer.certificate),
                    "statistics": summary.as_json(statistics, seconds),
                    **(found.as_json(answer.status) if request.minimises else {}),
                    **self.fields,
                }
            )
            return code
        comments = [*self.comments, *_comments(answer, statistics, seconds, refuted)]
        comments = [] if self.quiet else comments
        if request.minimises or reading.format == "opb":
            found.print_cost()
            if request.minimises and answer.status != "UNSAT":
                comments += [] if self.quiet else found.comments()
                comments.append(f"c bound {found.bound}")
            terminal.emit(verdicts.report(verdict, comments))
            values = named_values if reading.format == "opb" else value_line
            terminal.emit(values(model) if has_model else ())
            return code
        shown = model.astype(np.int32) if has_model else None
        terminal.emit(verdicts.report(answer.status, comments, shown))
        if reading.labels and has_model:
            terminal.emit(label_comments(reading.labels))
        return code


def _comments(
    answer: Answer, statistics: Statistics, seconds: dict[str, float], refuted: float | None
) -> list[str]:
    encoded = statistics.clauses_after != statistics.clauses_before
    comments = list(summary.as_lines(statistics, seconds, encoded))
    if answer.strategy and answer.status != "UNKNOWN" and answer.optimum is None:
        comments.append(f"c answered by: {answer.strategy} ({answer.solver})")
    if answer.remembered:
        comments.append("c remembered: the job had this answer already")
    if refuted is not None:
        comments.append(f"c refuted: {as_share(refuted)} of the search")
    if answer.certificate:
        comments.append(f"c why: {explanation(answer.certificate)}")
    return comments
