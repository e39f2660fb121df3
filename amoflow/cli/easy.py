"""Glucose alone on a small file of flawless DIMACS. Any other needs the full reader."""

import re
import time
from collections.abc import Iterator

from amobus.formula.limits import MAX_CLAUSE_LITERALS
from amoflow.calls.checking import ModelCheck
from amoflow.clause_store.store import ClauseStore
from amoflow.cli.arguments import PlainSolve
from amoflow.cli.verdicts import LITERALS_PER_LINE, VERDICTS
from producers import standard_input
from producers._scanner import Scanner
from producers.source import Source, line_blocks
from solver_worker.solvers.interface import open_solver
from solver_worker.solvers.table import SOLVERS

_HEADER = re.compile(rb"(?:[ \t]*(?:c.*)?\n)*+p +cnf +([0-9]{1,6}) +([0-9]{1,9})[ \t]*\n")
_END_MARK = re.compile(rb"(?:%\n0\s*)?")  # SATLIB's.


def solve(call: PlainSolve, most_bytes: int) -> tuple[int, bytes, bytes] | None:
    """The exit code, the output and the proof."""
    started = time.monotonic()
    store = _read(_text(call.file, most_bytes))
    if store is None:
        return None
    solver = open_solver(SOLVERS["glucose3"], ["with_proof"] * bool(call.proof))
    solver.load(store.tokens)
    is_satisfiable, found = solver.solve([])
    values, proof = [], []
    if is_satisfiable:
        model = store.listed(found)
        ModelCheck(store).confirm(model, [])
        values = list(_value_lines([*model, 0])) if call.witness else []
    elif call.proof:
        proof = [*solver.proof_steps(), "0"]
    verdict, code = VERDICTS["SAT" if is_satisfiable else "UNSAT"]
    comments = [
        f"c mutexes: {store.mutexes:,} over {store.last_variable:,} variables",
        f"c seconds: total {time.monotonic() - started:.2f}",
        "c answered by: plain (glucose3)",
    ]
    return (
        code,
        _joined([*([] if call.quiet else comments), f"s {verdict}", *values]),
        _joined(proof),
    )


def _text(path: str, most_bytes: int) -> bytes:
    """Nothing, if it unpacks to more."""
    blocks = (
        line_blocks([bytes(standard_input.ahead)], "") if path == "-" else Source(path).blocks()
    )
    text = bytearray()
    for block in blocks:
        text += block
        if len(text) > most_bytes:
            return b""
    return bytes(text)


def _read(text: bytes) -> ClauseStore | None:
    if not (header := _HEADER.match(text)):
        return None
    scanner, variables = Scanner(), int(header[1])
    end = scanner.scan(text, header.end())
    has_doubts = scanner.breaks or scanner.empties or scanner.open_literals
    has_doubts = has_doubts or scanner.longest > MAX_CLAUSE_LITERALS
    meets_header = scanner.clauses == int(header[2]) and scanner.last_variable <= variables
    if has_doubts or not meets_header or not _END_MARK.fullmatch(text, end):
        return None
    if end < len(text) and not scanner.clauses:
        return None
    store = ClauseStore(compacts=False)
    store.add_clauses(scanner.take())
    store.inward([variables] if variables else [])
    return store


def _value_lines(values: list[int]) -> Iterator[str]:
    for start in range(0, len(values), LITERALS_PER_LINE):
        yield "v " + " ".join(map(str, values[start : start + LITERALS_PER_LINE]))


def _joined(lines: list[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode()
