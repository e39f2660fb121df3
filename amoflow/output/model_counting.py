"""Keeps what a model counter counts the same after re-encoding."""

import re

from amoflow.requests.cover_result import CoverResult
from encoder_worker.batching import COUNT_KEEPING_ENCODINGS
from producers.formats.clauses.comments import Comments
from producers.formats.reading import Reading


def comment_lines(
    reading: Reading, cover: CoverResult, encoding: str, bound_auxiliaries: int
) -> list[bytes]:
    """The input's own, and what auxiliary variables need. It refuses a count that would change."""
    comments, lines = reading.comments, reading.comments.lines.copy()
    variables = cover.statistics.variables
    weight_row = comments.weight_rows.get(2 * variables)
    asks_for_count = comments.asks_for_count or weight_row is not None
    if asks_for_count and not (comments.is_projected or reading.format == "wcnf"):
        changes = "would change the number of models, which this file asks for"
        if bound_auxiliaries:
            raise reading.error(None, f"encoding its bounds {changes}: add a `c p show` line")
        if cover.auxiliaries and encoding not in COUNT_KEEPING_ENCODINGS:
            able = ", ".join(COUNT_KEEPING_ENCODINGS)
            raise reading.error(None, f"the {encoding} encoding {changes}: choose from {able}")
        _add_neutral(range(variables + 1, variables + 1 + cover.auxiliaries), lines, comments)
    if weight_row is not None:
        lines[weight_row] += b" 1 1" * (cover.auxiliaries + bound_auxiliaries)
    return [line + b"\n" for line in lines]


def _add_neutral(auxiliaries: range, lines: list[bytes], comments: Comments) -> None:
    """Each of them follows from the other variables, so it only must weigh 1."""
    for kind, (place, end) in comments.lists.items():
        line = lines[place]
        if kind == b"exist" or (kind == b"optshow" and b"show" not in comments.lists):
            head = line[:end].removesuffix(b"0") if line[:end].split()[-1] == b"0" else line[:end]
            listed = b"".join(b"%d " % variable for variable in auxiliaries)
            lines[place] = b"%s %s0%s" % (head.rstrip(), listed, line[end:])
    if comments.weight is not None:  # Counters differ on the weight of a literal that has none.
        one = _one_like(comments.weight)
        lines += [b"c p weight %d %s 0" % (sign * v, one) for v in auxiliaries for sign in (1, -1)]


def _one_like(weight: bytes) -> bytes:
    """A counter of complex numbers takes no real one. It writes them a+bi, or in two columns."""
    numbers = re.split(rb"\s[c#]", weight)[0]
    if re.search(rb"[0-9.] ?i\b", numbers):
        return b"1+0i"
    return b"1 0" if re.fullmatch(rb"(\s+[-+]?[0-9.][-+0-9.eE/]*){2}\s+0\s*", numbers) else b"1"
