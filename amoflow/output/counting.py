"""Keeps what a model counter counts the same after re-encoding."""

from amoflow.clients.findings import Findings
from encoder_worker.batching import COUNT_KEEPING_ENCODINGS
from producers.formats.reading import Reading


def counting_comments(reading: Reading, findings: Findings, encoding: str) -> list[bytes]:
    """The input's own, and any that auxiliary variables need. It refuses what it cannot keep."""
    counting, auxiliaries = reading.counting, findings.auxiliaries
    if reading.format in ("graph", "edges", "wcnf"):
        return []
    if not counting.lines or counting.is_projected:
        return counting.lines
    changes = "would change the number of models, which this file asks for"
    if reading.own_variables is not None:
        raise reading.error(None, f"encoding its bounds {changes}: add a `c p show` line")
    if auxiliaries and encoding not in COUNT_KEEPING_ENCODINGS:
        able = ", ".join(COUNT_KEEPING_ENCODINGS)
        raise reading.error(None, f"the {encoding} encoding {changes}: choose from {able}")
    if not counting.is_weighted:
        return counting.lines
    # Counters differ on the weight of a literal that has none.
    first = findings.statistics.variables + 1
    literals = (sign * v for v in range(first, first + auxiliaries) for sign in (1, -1))
    return [*counting.lines, *(b"c p weight %d 1 0\n" % literal for literal in literals)]
