"""Edge lists: two ids a line, apart by spaces or tabs, or as a spreadsheet's CSV."""

import itertools
from collections.abc import Iterator

from producers.formats.graphs import records
from producers.formats.graphs.decoding import Lines, numbered_lines
from producers.formats.graphs.edges import Edges
from producers.formats.graphs.preamble import Preamble
from producers.formats.graphs.table import Table
from producers.formats.reading import Item, Reading

_SAMPLE_ROWS = 50


def read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Item]:
    texts = records.rows(numbered_lines(blocks, reading, records.is_comment), reading)
    start: Lines = []
    for lines in texts:
        start += lines
        if len(start) >= _SAMPLE_ROWS or (start and reading.live):
            break
    table = Table(reading, start[:_SAMPLE_ROWS])
    preamble, edges = Preamble(table, start[:_SAMPLE_ROWS], reading), Edges(reading)
    for lines in itertools.chain([start[preamble.length :]], texts):
        for line, text in lines:
            edges.add(line, *table.ends(line, text))
        if reading.live:
            yield from edges.drain()
    preamble.settle(edges)
    yield from edges.finish(has_header=preamble.has_header)
