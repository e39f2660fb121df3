"""The default solver alone on a small file of DIMACS about which the reader would have no doubt."""

import re
import time
from array import array

from amobus.formula.limits import MAX_CLAUSE_LITERALS
from amoflow.calls.checking import ModelCheck
from amoflow.calls.record import IN_PROCESS
from amoflow.clause_store.store import ClauseStore
from amoflow.cli import verdicts
from amoflow.cli.arguments import PlainSolve
from amoflow.clients.options import DEFAULTS
from amoflow.output import summary
from producers import standard_input
from producers._scanner import Scanner
from producers.header import Header
from producers.source import Source, line_blocks
from solver_worker.solvers.interface import open_solver
from solver_worker.solvers.table import SOLVERS

_END_MARK = re.compile(rb"%\n0\s*")  # SATLIB's.
_MOST_VARIABLES = 10**6


def solve(call: PlainSolve, most_bytes: int) -> tuple[int, bytes, bytes] | None:
    """The exit code, the output and the proof."""
    started = time.monotonic()
    if (store := _read(_text(call.file, most_bytes))) is None:
        return None
    solver = open_solver(SOLVERS[DEFAULTS.solver], ["with_proof"] * bool(call.proof))
    solver.load(store.tokens)
    is_satisfiable, found = solver.solve([])
    status, model, proof = "UNSAT", [], []
    if is_satisfiable:
        status, model = "SAT", store.listed(found)
        ModelCheck(store).confirm(model, [])
    elif call.proof:
        proof = [*solver.proof_steps(), "0", ""]
    comments = [
        summary.size_line(store.mutexes, store.last_variable),
        summary.seconds_line({"total": time.monotonic() - started}),
        summary.winner_line(IN_PROCESS, DEFAULTS.solver),
    ]
    shown = array("i", model) if is_satisfiable and call.witness else None
    output = b"".join(verdicts.report(status, [] if call.quiet else comments, shown))
    return verdicts.VERDICTS[status][1], output, "\n".join(proof).encode()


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
    scanner = Scanner()
    start = scanner.scan(text, 0)
    end = text.find(b"\n", start)
    words = [word.decode("latin-1") for word in text[start:end].split()]
    is_first = not (scanner.clauses or scanner.open_literals)
    if not (is_first and words[:2] == ["p", "cnf"] and (header := Header.of(words[2:], 0))):
        return None
    end = scanner.scan(text, end)
    is_whole = end == len(text) or (scanner.clauses and _END_MARK.fullmatch(text, end))
    has_odd_zeros = scanner.breaks or scanner.empties or scanner.open_literals
    is_large = scanner.longest > MAX_CLAUSE_LITERALS or header.variables >= _MOST_VARIABLES
    if not header.fits(scanner.last_variable, scanner.clauses) or has_odd_zeros or is_large:
        return None
    store = ClauseStore(compacts=False)
    store.add_clauses(scanner.take())
    store.inward([header.variables] if header.variables else [])
    return store if is_whole else None
