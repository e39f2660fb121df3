"""Rows of literals as lines of text."""

from collections.abc import Iterator

import numpy as np

from amobus.formula._text import format_rows
from amobus.formula.rows import Rows, cuts

_LITERALS_PER_BLOCK = 2**18


def proof_steps(clauses: Rows, prefix: bytes = b"") -> Iterator[bytes]:
    """A checker of SR refuses a tautology, and takes a repeated literal for a witness."""
    return lines(clauses.as_proper_clauses(), prefix)


def lines(rows: Rows, prefix: bytes = b"", suffix: bytes = b" 0\n") -> Iterator[bytes]:
    """One line a row, by default as DIMACS clauses, in blocks of bounded size."""
    for start, stop in cuts(rows.sizes, _LITERALS_PER_BLOCK):
        block = rows.slice(start, stop)
        sizes, literals = np.ascontiguousarray(block.sizes), np.ascontiguousarray(block.literals)
        yield format_rows(sizes, literals, prefix, suffix)
