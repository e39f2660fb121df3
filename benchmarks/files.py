"""The benchmark corpus, and formulas as files that every peer can read."""

import csv
import os
from pathlib import Path

import numpy as np

from amobus.formula.numbering import Variables
from amobus.formula.rows import Rows, joined, largest_variable
from amobus.wire.messages import Input
from producers import formats
from producers.formats.reading import Reading, batches_only
from producers.generators import Formula
from producers.source import Source
from solver_worker.building.instance import tokens_of, untouched
from solver_worker.checking.original import Original


def corpus_folder() -> Path | None:
    named = os.environ.get("AMOFLOW_CORPUS")
    return Path(named) if named else None


def corpus_answers(folder: Path) -> dict[str, str]:
    """The CNF files listed in SOURCES.tsv, with SAT, UNSAT or unknown for each."""
    with (folder / "SOURCES.tsv").open() as listing:
        rows = list(csv.DictReader(listing, delimiter="\t"))
    return {
        r["file"]: r["answer"]
        for r in rows
        if not r["file"].startswith(("dialects", "graphs", "wcnf"))
    }


def read_inputs(path: Path) -> list[Input]:
    with Source(str(path)) as source:
        reading = Reading(source.name)
        return list(batches_only(formats.read(source.blocks(), reading), reading))


def read_formula(path: Path) -> Formula:
    return as_formula(read_inputs(path))


def as_formula(inputs: list[Input]) -> Formula:
    """With the clauses in their order."""
    last = max((batch.last_variable() for batch in inputs), default=0)
    tokens = joined(
        np.asarray(tokens_of(b)) for b in untouched(Original(inputs), Variables.following(last))
    )
    last = max(last, largest_variable(tokens))  # With the auxiliary variables.
    return Formula.of(last, Rows.of_tokens(tokens))


def write_formula(formula: Formula, path: Path) -> Path:
    """Single-spaced, since SBVA misreads runs of spaces."""
    with path.open("wb") as file:
        file.writelines(formula.dimacs())
    return path
