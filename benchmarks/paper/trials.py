"""One trial: a formula, a detector and an encoding, set up as in the paper."""

import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pysat.solvers import Glucose3

from amobus.formula.numbering import Variables
from amobus.formula.rows import Mask, Rows
from amobus.wire.keys import EncodingOptions
from amobus.wire.messages import Input
from amobus.wire.pieces import Pieces, all_cliques
from benchmarks.files import read_formula
from benchmarks.networks import pieces_of, substitute
from producers.generators import mutex_net, pigeonhole

VARIABLES = 256
NETWORKS = {"mutex-net(256, 8, 0.121)": (8, 0.121), "mutex-net(256, 12, 0.205)": (12, 0.205)}
ENCODINGS = ("binary", "sequential", "product", "commander")
DETECTORS = ("relaxed", "cover")
ORDERS = ("original", "random")


@dataclass(frozen=True)
class Trial:
    experiment: str  # random, cliques, hidden or benchmark.
    formula: str  # A network, a corpus file, or holeN.
    instance: int
    order: str
    detector: str
    encoding: str

    def clauses(self, seed: int, corpus: Path | None) -> Rows:
        if self.formula in NETWORKS:
            size, probability = NETWORKS[self.formula]
            hidden = self.experiment == "hidden"
            return mutex_net(VARIABLES, size, probability, seed + self.instance, hidden).clauses()
        if corpus is None:
            return pigeonhole(int(self.formula.removeprefix("hole"))).clauses()
        return read_formula(corpus / self.formula).clauses()

    def run(self, seed: int, corpus: Path | None) -> dict[str, str]:
        clauses = self.clauses(seed, corpus)
        if self.encoding == "pairwise":
            return _solve([clauses])
        is_mutex = _negative_pairs(clauses)
        mutexes = -clauses.select(is_mutex).literals.reshape(-1, 2)
        if self.order == "random":
            mutexes = np.random.default_rng([seed, self.instance]).permutation(mutexes)
        others = clauses.select(~is_mutex)
        started = time.monotonic()
        pieces = pieces_of([Input(mutexes.ravel(), others)], self.detector)
        found = {"detect_seconds": f"{time.monotonic() - started:.4f}", **self._describe(pieces)}
        if not self.encoding:
            return found
        reencoding = substitute(pieces, EncodingOptions(self.encoding, min_clique=3))
        variables = Variables.following(int(np.abs(clauses.literals).max()))
        return found | _solve([others, *reencoding.clauses(variables, reencoding.bind(variables))])

    def _describe(self, pieces: list[Pieces]) -> dict[str, str]:
        cliques = all_cliques(pieces)
        sizes = Counter(size for size in cliques.sizes.tolist() if size > 2)
        described = {"sizes": " ".join(f"{size}:{count}" for size, count in sorted(sizes.items()))}
        if self.experiment == "hidden":
            size = NETWORKS[self.formula][0]
            found = [set(clique) for clique in cliques if len(clique) >= size]
            groups = (range(first, first + size) for first in range(1, VARIABLES - size + 2, size))
            described["recovered"] = str(sum(any(c.issuperset(g) for c in found) for g in groups))
        return described


def _negative_pairs(clauses: Rows) -> Mask:
    """The paper's mutexes are the binary clauses with two negative literals."""
    chosen: Mask = clauses.sizes == 2
    first, second = clauses.select(chosen).literals.reshape(-1, 2).T
    chosen[np.flatnonzero(chosen)] = (first < 0) & (second < 0) & (first != second)
    return chosen


def _solve(blocks: list[Rows]) -> dict[str, str]:
    with Glucose3(bootstrap_with=[clause for block in blocks for clause in block]) as solver:
        started = time.process_time()
        answer = "SAT" if solver.solve() else "UNSAT"
        return {"answer": answer, "solve_seconds": f"{time.process_time() - started:.4f}"}
