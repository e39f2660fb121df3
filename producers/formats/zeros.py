"""Where clauses end, in files that have too few zeros or too many.

A line that ends inside a clause may continue on the next, or may have lost its 0. A 0 on its own
may be an empty clause, or a stray. Only the header's count can tell, and only at the end of the
file, so whatever is in doubt is held back until then. A clean file holds nothing back.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from amobus.messages import Input
from amobus.rows import Ints, Rows, ints
from producers._scanner import BREAK, Scanner
from producers.batching import TOKENS_PER_BATCH, ClauseBatcher
from producers.formats.reading import Reading

_EMPTY_CLAUSE = Input(clauses=Rows(ints([0])))


@dataclass(frozen=True)
class Header:
    line: int
    variables: int
    clauses: int


class Zeros:
    def __init__(self, scanner: Scanner, reading: Reading) -> None:
        self.header: Header | None = None
        self._scanner, self._reading = scanner, reading
        self._batcher = ClauseBatcher()
        self._held: IO[bytes] | None = None
        self._empties_sent = 0
        self._empties_at_end: tuple[int, int, bool] | None = None

    def feed(self) -> Iterator[Input]:
        scanner, tokens = self._scanner, self._scanner.take()
        if scanner.breaks and self.header and not self._cannot_wait():
            self._held = self._held or tempfile.TemporaryFile()  # noqa: SIM115
            self._held.write(tokens.data)
        else:
            yield from self._batcher.feed(tokens[tokens != BREAK] if scanner.breaks else tokens)
        if scanner.empties and self._cannot_wait():
            header_met = self.header and scanner.clauses >= self.header.clauses
            if not (header_met and scanner.empty_is_last):
                if self._reading.live and self._reading.format != "icnf":
                    self._reading.doubt(
                        scanner.empty_line, "a 0 ends no clause", "it is read as an empty one"
                    )
                self._empties_sent += scanner.empties
                scanner.empties = 0
                yield _EMPTY_CLAUSE

    def end_here(self) -> None:
        """Zeros after this point mean nothing."""
        self._empties_at_end = self._empties()

    def finish(self, constraints: int) -> Iterator[Input]:
        scanner = self._scanner
        empties, empty_line, empty_is_last = self._empties_at_end or self._empties()
        found = scanner.clauses + bool(scanner.open_literals) + constraints + self._empties_sent
        # Only a header that the standard reading falls short of can mean that zeros are missing.
        wanted = self.header.clauses if self.header else None
        by_lines = self._held is not None and wanted is not None and found + empties < wanted
        if by_lines and wanted is not None:
            self._confirm_by_lines(found + scanner.breaks, empties, wanted)
            found += scanner.breaks
        if scanner.open_literals and not by_lines:
            self._confirm_unterminated(found + empties, wanted)

        if self._empties_sent and found - self._empties_sent == wanted:
            problem = "the header's count shows that a 0 read as an empty clause was a stray"
            raise self._reading.error(empty_line, problem)
        if empties and found == wanted:
            self._reading.doubt(empty_line, "a 0 ends no clause", "the header's count ignores it")
        elif empties and empty_is_last and not found < (wanted or 0) <= found + empties:
            raise self._reading.error(
                empty_line, "this 0 may be an empty clause or a stray, and no header settles which"
            )
        elif empties:
            found += empties
            yield _EMPTY_CLAUSE
        if self.header and found != wanted:
            counts = f"{wanted} clauses, but the file has {found}"
            self._reading.doubt(self.header.line, f"the header declares {counts}")

        for tokens in self._held_tokens():
            breaks = tokens == BREAK
            yield from self._batcher.feed(tokens * ~breaks if by_lines else tokens[~breaks])
        if scanner.open_literals:
            yield from self._batcher.feed(ints([0]))

    def close(self) -> None:
        if self._held:
            self._held.close()

    def _cannot_wait(self) -> bool:
        return self._reading.live or self._reading.format == "icnf"

    def _empties(self) -> tuple[int, int, bool]:
        return self._scanner.empties, self._scanner.empty_line, self._scanner.empty_is_last

    def _confirm_by_lines(self, found: int, empties: int, wanted: int) -> None:
        line = self._scanner.first_break_line
        if self._scanner.open_literals and found + empties < wanted:
            self._confirm_unterminated(found + empties, wanted)
        if not found <= wanted <= found + empties:
            raise self._reading.error(
                line,
                f"this line has no closing 0, and the header's {wanted} clauses fit neither "
                f"reading: {found - self._scanner.breaks} if clauses go on across lines, {found} "
                "if each line is one. The file may be truncated",
            )
        self._reading.doubt(
            line, "lines lack their closing 0", "one clause a line meets the header's count"
        )

    def _confirm_unterminated(self, found: int, wanted: int | None) -> None:
        line = self._scanner.open_line
        if found != wanted:
            counts = f" (clause {found} of the header's {wanted})" if wanted is not None else ""
            raise self._reading.error(
                line, f"the file is truncated: it ends inside a clause{counts}"
            )
        self._reading.doubt(line, "the last clause has no closing 0", "the header's count is met")

    def _held_tokens(self) -> Iterator[Ints]:
        if self._held:
            self._held.seek(0)
            while data := self._held.read(4 * TOKENS_PER_BATCH):
                yield np.frombuffer(data, np.int32)
