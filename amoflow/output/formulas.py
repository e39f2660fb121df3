"""Re-encoded formulas as text."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from amobus.formula.rows import Rows
from amobus.formula.text import lines
from amoflow.clients.findings import Findings
from amoflow.output.showing import as_word
from producers.formats.reading import Objective
from solver_worker.building.assembly import Bound, Variables
from solver_worker.building.definitions import definitions


def label_comments(labels: Sequence[str] | None) -> Iterator[bytes]:
    for variable, label in enumerate(labels or (), 1):
        yield f"c label {variable} {as_word(label)}\n".encode()


def dimacs(
    findings: Findings, variables: Variables, bound: Bound, comments: list[bytes]
) -> Iterator[bytes]:
    yield b"p cnf %d %d\n" % (_last_variable(findings), findings.statistics.clauses_after)
    yield from comments
    yield from _clause_lines(findings, variables, bound)


def wcnf(
    findings: Findings, variables: Variables, bound: Bound, objective: Objective
) -> Iterator[bytes]:
    """In the dialect that was read."""
    if objective.top is not None:
        clauses = findings.statistics.clauses_after + len(objective.soft)
        yield (
            f"p wcnf {_last_variable(findings)} {clauses} {objective.top}".strip().encode() + b"\n"
        )
    yield from _clause_lines(findings, variables, bound, f"{objective.top or 'h'} ".encode())
    yield from objective.soft


def knf(
    findings: Findings, bound: Bound, min_clique: int, comments: Sequence[bytes] = ()
) -> tuple[int, Iterator[bytes]]:
    """The number of lines and the text. At most one of m is at least m-1 of their negations."""
    reencoding, cliques = findings.reencoding, []
    clauses = [*findings.clauses, *definitions(reencoding.groups, bound.names)]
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
    count = sum(map(len, cliques + clauses))
    constraints = (
        lines(Rows.uniform(-matrix, size), b"k %d " % (size - 1))
        for size, matrix in Rows.join(cliques).by_size()
    )
    header = b"p knf %d %d\n" % (_last_variable(findings), count)
    return count, itertools.chain([header], comments, *map(lines, clauses), *constraints)


def _last_variable(findings: Findings) -> int:
    return findings.statistics.variables + findings.reencoding.auxiliaries


def _clause_lines(
    findings: Findings, variables: Variables, bound: Bound, prefix: bytes = b""
) -> Iterator[bytes]:
    for rows in itertools.chain(findings.clauses, findings.reencoding.clauses(variables, bound)):
        yield from lines(rows, prefix)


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
