"""DIMACS graphs (.col, .clq): `p edge VERTICES EDGES`, then a line `e U V` for each edge."""

import re
from collections.abc import Iterator

from amobus.formula.limits import MAX_VARIABLE
from amobus.wire.messages import Input
from producers.formats.graphs.decoding import numbered_lines
from producers.formats.graphs.edges import Edges
from producers.formats.reading import Item, Reading, quoted

_HEADER = re.compile(r"p (?:edges?|col) ([0-9]{1,10}) ([0-9]{1,30})", re.IGNORECASE)


def read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Item]:
    edges = Edges(reading)
    header_line = vertices = declared = 0
    for lines in numbered_lines(blocks, reading, _is_comment):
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
    # Collections differ on whether an edge counts once or in both directions.
    if header_line and 2 * declared not in (edges.count, 2 * edges.count, 4 * edges.count):
        counts = f"{declared} edges, but the file has {edges.count}"
        reading.doubt(header_line, f"the header declares {counts}")
    yield from edges.finish(has_header=bool(header_line))
    if reading.labels is None:
        yield Input(variables=vertices)


def _is_comment(text: str) -> bool:
    return text.lstrip()[:1] in "cC#%\x1a"
