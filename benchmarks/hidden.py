"""Pigeonhole problems in disguise, all scrambled: encoded holes, and a clique in a colouring."""

import argparse
import itertools
import random
import tempfile
from pathlib import Path

from pysat.card import CardEnc, EncType

from amobus.formula.rows import Rows, largest_variable
from benchmarks.corpus.results import cell
from benchmarks.files import write_formula
from benchmarks.measure import hardware, measure, table
from benchmarks.rigs.rig import AMOFLOW
from producers.generators import Formula

ENCODINGS = (
    *("pairwise", "seqcounter", "sortnetwrk", "cardnetwrk", "bitwise", "ladder"),
    *("totalizer", "mtotalizer", "kmtotalizer"),
)


def encoded_pigeonhole(holes: int, encoding: str) -> Formula:
    """Each hole's at-most-one is in this one of PySAT's encodings."""
    pigeons = _choices(holes + 1, holes)
    clauses, last = list(pigeons), pigeons[-1][-1]
    for hole in zip(*pigeons, strict=True):
        encoded = CardEnc.atmost(list(hole), 1, last, encoding=getattr(EncType, encoding))
        clauses, last = clauses + encoded.clauses, max(last, encoded.nv)
    return _formula(clauses)


def planted_colouring(vertices: int, colours: int, density: float, seed: int = 0) -> Formula:
    """A random graph, with a clique that has one vertex more than there are colours."""
    chance, has = random.Random(seed), _choices(vertices, colours)
    edges = [
        (u, v)
        for u, v in itertools.combinations(range(vertices), 2)
        if v <= colours or chance.random() < density
    ]
    mutexes = [[-a, -b] for u, v in edges for a, b in zip(has[u], has[v], strict=True)]
    mutexes += [[-a, -b] for vertex in has for a, b in itertools.combinations(vertex, 2)]
    return _formula(has + mutexes)


def _choices(count: int, size: int) -> list[list[int]]:
    return [list(range(first, first + size)) for first in range(1, count * size + 1, size)]


def _formula(clauses: list[list[int]]) -> Formula:
    rows = Rows.of(clauses)
    return Formula.of(largest_variable(rows.literals), rows)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    formulas = {f"30 holes, {name}": encoded_pigeonhole(30, name) for name in ENCODINGS}
    formulas["60 holes, pairwise"] = encoded_pigeonhole(60, "pairwise")
    for density in (0.1, 0.3, 0.5):
        formulas[f"19 colours, density {density}"] = planted_colouring(300, 19, density)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, formula in formulas.items():
            paths = (write_formula(formula.scrambled(n), Path(folder, "in.cnf")) for n in range(3))
            runs = [measure([*AMOFLOW, "solve", path], 20) for path in paths]
            if any(run.exit_code == 10 for run in runs):
                raise SystemExit(f"amoflow answered SAT on {name}")
            rows.append([name, *map(cell, sorted(runs, key=lambda run: run.wall))])
    print(hardware(), table(["wall s", "least", "median", "most"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
