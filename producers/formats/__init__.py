"""The file formats, by the names that `--format` takes."""

from collections.abc import Callable, Iterator

from producers.formats.clauses import dimacs, wcnf
from producers.formats.clauses.comments import Comments
from producers.formats.graphs import edge_list, graph
from producers.formats.guess import guess_format
from producers.formats.linear import opb
from producers.formats.reading import Item, Reading

FORMATS: dict[str, Callable[[Iterator[bytes], Reading], Iterator[Item]]] = {
    "dimacs": dimacs.read,
    "icnf": dimacs.read,
    "knf": dimacs.read,
    "cnf+": dimacs.read,
    "wcnf": wcnf.read,
    "opb": opb.read,
    "graph": graph.read,
    "edges": edge_list.read,
}


def read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Item]:
    """Settles `reading.format` before it returns. The rest is read as it is asked for."""
    if reading.preprocesses:  # Before the guess, which lets a long preamble go.
        blocks = reading.comments.noting(blocks)
    if not reading.format:
        reading.format, blocks = guess_format(blocks, reading)
    if reading.format in ("graph", "edges", "opb"):  # There "c d" is no comment.
        reading.comments.keeps_lines, reading.comments = False, Comments()
    return FORMATS[reading.format](blocks, reading)
