"""Re-encoded formulas as text."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from amobus.formula.rows import Mask, Rows
from amobus.formula.text import lines
from amobus.sums.bounds import Bounds, Encoded
from amoflow.output.showing import as_word
from amoflow.requests.cover_result import CoverResult
from producers.formats.clauses.wcnf import MARK
from producers.formats.reading import WrittenObjective
from solver_worker.building.assembly import Auxiliaries, Reencoding
from solver_worker.building.derivation import derivation
from solver_worker.rewriting.conjunctions import naming_proof


def label_comments(labels: Sequence[str] | None) -> Iterator[bytes]:
    for variable, label in enumerate(labels or (), 1):
        yield f"c label {variable} {as_word(label)}\n".encode()


def clause_count(cover: CoverResult) -> int:
    """With the bounds encoded."""
    return cover.statistics.clauses_after - len(cover.bounds) + cover.encoded_bounds.clause_count


def encoded_in_knf(cover: CoverResult) -> Encoded:
    return cover.bounds.select(~_fit_a_knf_line(cover.bounds)).encoded(cover.exclusions)


def dimacs(cover: CoverResult, comments: list[bytes]) -> Iterator[bytes]:
    yield b"p cnf %d %d\n" % (_last_variable(cover, cover.encoded_bounds), clause_count(cover))
    yield from comments
    for rows in cover.blocks():
        yield from lines(rows)


def written_objective(cover: CoverResult) -> WrittenObjective | None:
    """That of a job, which has no dialect of its own."""
    soft = zip(cover.objective.weights.tolist(), cover.objective.clauses, strict=True)
    text = [" ".join(map(str, [weight, *clause, "0\n"])).encode() for weight, clause in soft]
    return WrittenObjective(text) if text else None


def wcnf(cover: CoverResult, objective: WrittenObjective, comments: list[bytes]) -> Iterator[bytes]:
    """In the dialect that was read."""
    if objective.top is not None:
        last = _last_variable(cover, cover.encoded_bounds)
        clauses = clause_count(cover) + len(objective.soft)
        yield (f"p wcnf {last} {clauses} {objective.top}".strip().encode() + b"\n")
    elif not clause_count(cover) and MARK not in comments:
        yield MARK
    yield from comments
    for rows in cover.blocks():
        yield from lines(rows, f"{objective.top or 'h'} ".encode())
    yield from objective.soft


def knf(
    cover: CoverResult, encoded: Encoded, min_clique: int, comments: Sequence[bytes] = ()
) -> tuple[int, Iterator[bytes]]:
    """The number of lines and the text. At most k of m is at least m-k of their negations."""
    native = cover.bounds.select(_fit_a_knf_line(cover.bounds))

    def blocks() -> Iterator[tuple[Rows, bytes]]:
        yield from ((rows, b"") for rows in cover.clauses)
        for reencoding, _, bound in cover.bound_parts():
            clauses, cliques = _with_native_cliques(reencoding, bound, min_clique)
            yield from ((rows, b"") for rows in clauses)
            for size, matrix in cliques.by_size():
                yield Rows.uniform(-matrix, size), b"k %d " % (size - 1)
        for size, limit, matrix in native.by_shape():
            yield Rows.uniform(-matrix, size), b"k %d " % (size - limit)
        yield from ((rows, b"") for rows in cover.in_place_of(encoded))

    count = sum(len(rows) for rows, _ in blocks())
    header = b"p knf %d %d\n" % (_last_variable(cover, encoded), count)
    body = itertools.chain.from_iterable(itertools.starmap(lines, blocks()))
    return count, itertools.chain([header], comments, body)


def proof(cover: CoverResult) -> Iterator[bytes]:
    """It deletes mutexes that several shards may share, so the cover must be in one part."""
    parts = [*cover.bound_parts()]
    assert len(parts) == 1 + bool(cover.named)
    if cover.named:
        yield from naming_proof(cover.named.names)
        yield from lines(Rows.uniform(cover.named.names.replaced(), 4), b"d ")
    for reencoding, variables, bound in parts:
        yield from derivation(reencoding, bound, variables.rename)


def _with_native_cliques(
    reencoding: Reencoding, bound: Auxiliaries, min_clique: int
) -> tuple[list[Rows], Rows]:
    """The clauses and the cliques."""
    clauses, cliques = list(reencoding.groups.definitions(bound.names)), []
    for part in reencoding.pieces:
        smallest = 2 if part.event.declared else min_clique
        native = part.live & (part.event.cliques.sizes >= smallest)
        chosen = part.event.cliques.select(native)
        pairs = part.owned_pairs(part.live & ~native)
        if part.is_grouped:
            chosen, pairs = Rows(chosen.sizes, bound.names[chosen.literals]), bound.names[pairs]
        elif part.event.declared:  # A detected clique has each variable once.
            chosen, units = _with_distinct_variables(chosen)
            clauses.append(units)
        cliques.append(chosen)
        clauses.append(Rows.uniform(-pairs, 2))
    return clauses, Rows.join(cliques)


def _fit_a_knf_line(bounds: Bounds) -> Mask:
    """Other KNF readers take a variable once a line, and a bound from 1 to the line's size."""
    sizes = bounds.rows.sizes
    no_repeats = bounds.rows.map(np.abs).distinct().sizes == sizes
    fit: Mask = no_repeats & (bounds.limits >= 0) & (bounds.limits < sizes)
    return fit & bounds.are_cardinalities


def _last_variable(cover: CoverResult, encoded: Encoded) -> int:
    return cover.statistics.variables + cover.auxiliaries + encoded.auxiliaries


def _with_distinct_variables(groups: Rows) -> tuple[Rows, Rows]:
    """Groups and unit clauses that mean the same. Other KNF readers take a variable once a line."""
    kept, false = [], []
    for group in groups:
        counts = Counter(group)
        # Of a literal and its opposite one is true, and that leaves room for no other.
        opposed = {abs(literal) for literal in counts if -literal in counts}
        rest = []
        for literal, count in counts.items():
            if count > 1 or len(opposed) > (abs(literal) in opposed):
                false.append(literal)
            elif not opposed:
                rest.append(literal)
        if len(rest) > 1:
            kept.append(rest)
    return Rows.of(kept), Rows.of([-literal] for literal in false)
