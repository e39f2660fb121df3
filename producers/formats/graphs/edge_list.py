"""Edge lists: two ids a line, apart by spaces or tabs, or as a spreadsheet's CSV."""

import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

from producers.formats.graphs import records
from producers.formats.graphs.edges import Edges
from producers.formats.graphs.preamble import Preamble
from producers.formats.graphs.records import numbered_lines
from producers.formats.graphs.table import Table
from producers.formats.reading import Item, Reading

T = TypeVar("T")

_SAMPLE_ROWS = 50


def read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Item]:
    lines = numbered_lines(blocks, reading)
    first_lines, sample = _start(lines, lambda line: line[1], reading)
    separator = records.separator_of([text for _, text in sample])
    rows = records.rows(itertools.chain([first_lines], lines), separator, reading)
    start, first_rows = _start(rows, lambda row: row.text, reading)
    table = Table(reading, separator, first_rows)
    start = [row for row in start if not table.is_comment(row)]
    preamble, edges = Preamble(table, start[:_SAMPLE_ROWS], reading), Edges(reading)
    for block in itertools.chain([start[preamble.length :]], rows):
        for row in block:
            if not (row.is_marked and table.is_comment(row)):
                edges.add(row.line, *table.ends(row))
        if reading.live:
            yield from edges.drain()
    preamble.settle(edges)
    if reading.is_guessed and not edges.shows_a_graph():
        raise reading.error(None, "no name comes twice, so this may be no edge list at all")
    yield from edges.finish(has_header=preamble.has_header)


def _start(
    blocks: Iterator[list[T]], text_of: Callable[[T], str], reading: Reading
) -> tuple[list[T], list[T]]:
    """The first blocks, and a sample of them. Lines that may be comments do not fill it."""
    start: list[T] = []
    sample: list[T] = []
    count = 0
    for block in blocks:
        start += block
        for item in block:
            if count < _SAMPLE_ROWS and records.has_content(text := text_of(item)):
                sample.append(item)
                count += not records.starts_with_mark(text)
        if count == _SAMPLE_ROWS or (count and reading.live):
            break
    return start, sample
