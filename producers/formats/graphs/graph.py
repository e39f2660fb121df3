"""DIMACS graphs (.col, .clq): `p edge VERTICES EDGES`, then a line `e U V` for each edge."""

import re
from collections.abc import Iterator

from amobus.formula.limits import MAX_VARIABLE
from amobus.wire.messages import Input
from producers.formats.graphs.edges import Edges
from producers.formats.graphs.records import numbered_lines
from producers.formats.reading import Item, Reading, quoted

_HEADER = re.compile(r"p (?:edges?|col) ([0-9]{1,10}) ([0-9]{1,30})", re.IGNORECASE)


def read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Item]:
    edges = Edges(reading)
    header_line = vertices = declared = 0
    for lines in numbered_lines(blocks, reading):
        for line, text in lines:
            words = text.split()
            kind = words[0].lower() if words else "c"
            if kind == "e" and len(words) >= 3:
                edges.add(line, words[1], words[2])
            elif not header_line and (header := _HEADER.fullmatch(" ".join(words))):
                header_line, vertices, declared = line, int(header[1]), int(header[2])
                if vertices > MAX_VARIABLE:
                    raise reading.error(line, f"the vertices are over the limit of {MAX_VARIABLE}")
            elif kind != "n" and not _is_comment(text):  # An `n` line weighs a vertex.
                raise reading.error(line, f"{quoted(text)} is not an edge `e U V`")
        if reading.live:
            yield from edges.drain()
    if header_line and declared != edges.count:
        _check_count(header_line, declared, edges, reading)
    yield from edges.finish(has_header=bool(header_line))
    if reading.labels is None:
        yield Input(variables=vertices)


def _check_count(line: int, declared: int, edges: Edges, reading: Reading) -> None:
    """Collections differ on whether an edge is listed once or in both directions, and counted."""
    if reading.live:  # The edges are gone.
        distinct = declared if edges.count == 2 * declared else edges.count
    else:
        distinct = edges.count_distinct()
    is_counted_twice = declared == 2 * distinct == 2 * edges.count
    if not (is_counted_twice or declared == distinct):
        found = edges.count if edges.count < declared else distinct
        reading.miscount(line, "edges", declared, found)


def _is_comment(text: str) -> bool:
    return text.lstrip()[:1] in "cC#%\x1a"
