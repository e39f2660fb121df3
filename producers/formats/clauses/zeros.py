"""Where clauses end, in files that have too few zeros or too many.

A line that ends inside a clause may continue on the next, or may have lost its 0. A 0 on its own
may be an empty clause, or a stray. Only the header's count can tell, and only at the end of the
file, so whatever is in doubt is held back until then. A clean file holds nothing back.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from amobus.formula.rows import Ints, Rows, ints
from amobus.system.temporary import Spool
from amobus.wire.messages import Input
from producers._scanner import BREAK, Scanner
from producers.batching import ClauseBatcher
from producers.formats.reading import Header, Reading

EMPTY_CLAUSE = Input(clauses=Rows(ints([0])))


@dataclass(frozen=True)
class _LoneZeros:
    """Zeros that end no clause."""

    count: int
    line: int  # Of the last.
    end_the_file: bool


class Zeros:
    def __init__(self, scanner: Scanner, reading: Reading) -> None:
        self.header: Header | None = None
        self._scanner, self._reading = scanner, reading
        self._batcher = ClauseBatcher()
        self._held: Spool[Ints] | None = None
        self._empties_sent = 0
        self._lone_at_end: _LoneZeros | None = None

    def feed(self) -> Iterator[Input]:
        scanner, tokens = self._scanner, np.frombuffer(self._scanner.take(), np.int32)
        if scanner.breaks and self.header and not self._cannot_wait():
            self._held = self._held or Spool()
            self._held.append(tokens)
        elif len(tokens):
            yield from self._batcher.feed(tokens[tokens != BREAK] if scanner.breaks else tokens)
        if scanner.empties and self._cannot_wait():
            header_met = self.header and scanner.clauses >= self.header.clauses
            if not (header_met and scanner.empty_is_last):
                if self._reading.live and self._reading.format != "icnf":
                    self._reading.doubt(
                        scanner.empty_line, "a 0 ends no clause", "it is read as an empty one"
                    )
                count, scanner.empties = scanner.empties, 0
                self._empties_sent += count
                yield Input(clauses=Rows(np.zeros(count, np.int32)))

    def end_here(self) -> None:
        """Zeros after this point mean nothing."""
        self._lone_at_end = self._lone_zeros()

    def finish(self, constraints: int, last_variable: int) -> Iterator[Input]:
        """Settles what was in doubt by the header's count, and releases what was held back."""
        scanner, lone = self._scanner, self._lone_at_end or self._lone_zeros()
        found = scanner.clauses + bool(scanner.open_literals) + constraints + self._empties_sent
        # Only a header that the standard reading falls short of can mean that zeros are missing.
        by_lines = self._held is not None and found + lone.count < (self._wanted or 0)
        if by_lines:
            found += scanner.breaks
            self._confirm_by_lines(found, lone.count)
        elif scanner.open_literals:
            self._confirm_unterminated(found + lone.count)
        if self._are_empty_clauses(lone, found):
            found += lone.count
            yield EMPTY_CLAUSE
        self._reading.check_header(self.header, last_variable, found)
        yield from self._release(by_lines)

    def close(self) -> None:
        if self._held:
            self._held.close()

    def _cannot_wait(self) -> bool:
        return self._reading.live or self._reading.format == "icnf"

    @property
    def _wanted(self) -> int | None:
        return self.header.clauses if self.header else None

    def _lone_zeros(self) -> _LoneZeros:
        scanner = self._scanner
        return _LoneZeros(scanner.empties, scanner.empty_line, scanner.empty_is_last)

    def _are_empty_clauses(self, lone: _LoneZeros, found: int) -> bool:
        """`found` counts the clauses without them."""
        if self._empties_sent and found - self._empties_sent == self._wanted:
            problem = "the header's count shows that a 0 read as an empty clause was a stray"
            raise self._reading.error(lone.line, problem)
        if not lone.count:
            return False
        if found == self._wanted:
            self._reading.doubt(lone.line, "a 0 ends no clause", "the header's count ignores it")
            return False
        if lone.end_the_file and not found < (self._wanted or 0) <= found + lone.count:
            problem = "this 0 may be an empty clause or a stray, and no header settles which"
            raise self._reading.error(lone.line, problem)
        return True

    def _confirm_by_lines(self, found: int, empties: int) -> None:
        line, wanted = self._scanner.first_break_line, self._wanted or 0
        if self._scanner.open_literals and found + empties < wanted:
            self._confirm_unterminated(found + empties)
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

    def _confirm_unterminated(self, found: int) -> None:
        line, wanted = self._scanner.open_line, self._wanted
        if found != wanted:
            counts = f" (clause {found} of the header's {wanted})" if wanted is not None else ""
            raise self._reading.error(
                line, f"the file is truncated: it ends inside a clause{counts}"
            )
        self._reading.doubt(line, "the last clause has no closing 0", "the header's count is met")

    def _release(self, by_lines: bool) -> Iterator[Input]:
        for tokens in self._held or ():
            breaks = tokens == BREAK
            yield from self._batcher.feed(tokens * ~breaks if by_lines else tokens[~breaks])
        if self._scanner.open_literals:
            yield from self._batcher.feed(ints([0]))
