"""Weighted MaxSAT, with a `p wcnf` header or with `h` before each hard clause.

A preprocessor keeps the soft clauses as text, whatever their weights, to write them again.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from amobus.errors import InputError
from amobus.formula.limits import MAX_CLAUSE_LITERALS, MAX_VARIABLE, MAX_WEIGHT, ClauseTooLong
from amobus.formula.rows import Rows, ints, longs
from amobus.wire.messages import Input
from producers._scanner import Scanner
from producers.batching import ClauseBatcher, soft_batches
from producers.formats.clauses.zeros import EMPTY_CLAUSE
from producers.formats.reading import Header, Item, Reading, WrittenObjective, quoted
from producers.source import LineError

# With no header and no hard clause, only this comment tells WCNF from DIMACS.
MARK = b"c format: wcnf\n"

_WEIGHT = re.compile(r"[-+]?[0-9]{1,400}(\.[0-9]*)?([eE][-+]?[0-9]{1,3})?")
_LITERAL = re.compile(r"[-+]?[0-9]{1,30}")
_COMMENT = re.compile(r"^\s*[cC#]|\s[cC#](?:\s|$)")
_TIDY_LITERALS = rb"(?:-?[1-9][0-9]{0,8} )"


def read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Item]:
    return _Reader(reading).read(blocks)


class _Reader:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._objective = reading.objective = WrittenObjective()
        self._scanner, self._batcher = Scanner(), ClauseBatcher()
        self._scanner.line = reading.first_line
        self._header: Header | None = None
        self._last_soft_variable = self._soft_count = 0
        self._weights: list[int] = []  # Of the soft clauses that have yet to be passed on.
        self._sizes: list[int] = []
        self._soft_literals: list[int] = []
        self._expect_hard(b"h ")

    def read(self, blocks: Iterator[bytes]) -> Iterator[Item]:
        scanner = self._scanner
        try:
            for block in blocks:
                self._scan(block)
                yield from self._batcher.feed(np.frombuffer(scanner.take(), np.int32))
                yield from self._take_soft()
        except LineError as error:
            raise self._error(str(error)) from None
        except ClauseTooLong as error:
            raise self._reading.error(scanner.longest_line, str(error)) from None
        if not (self._header or self._clauses or self._reading.live):
            if self._reading.preprocesses:
                self._reading.refuse_empty()
            # With no header, that is how the MaxSAT Evaluation writes the empty formula.
            self._reading.doubt(None, "the input is empty", "its optimum is 0")
        if scanner.empties:
            yield EMPTY_CLAUSE
        last = max(scanner.last_variable, self._last_soft_variable)
        self._reading.check_header(self._header, last, self._clauses)
        if last := max(last, self._header.variables if self._header else 0):
            yield Input(variables=last)

    @property
    def _clauses(self) -> int:
        return self._scanner.clauses + self._scanner.empties + self._soft_count

    def _take_soft(self) -> Iterator[Input]:
        clauses, weights = Rows(ints(self._sizes), ints(self._soft_literals)), longs(self._weights)
        self._weights, self._sizes, self._soft_literals = [], [], []
        return soft_batches(clauses, weights, longs())

    def _expect_hard(self, mark: bytes) -> None:
        self._mark = mark
        self._hard_lines = re.compile(rb"(?:%s%s++0\n)++" % (re.escape(mark), _TIDY_LITERALS))
        self._soft_line = re.compile(rb"[0-9]{1,18} %s{1,1000}+0\n" % _TIDY_LITERALS)
        self._top = Decimal(self._objective.top or "Infinity")

    def _scan(self, block: bytes) -> None:
        """Runs of tidy hard clauses go to the compiled scanner, and other lines one by one."""
        at = 0
        while at < len(block):
            if self._mark and (run := self._hard_lines.match(block, at)):
                end, unmarked = run.end(), run[0].replace(b"\n" + self._mark, b"\n")
                self._scanner.scan(unmarked, len(self._mark))
            else:
                end = block.index(b"\n", at) + 1
                is_tidy = self._soft_line.match(block, at) and self._tidy_soft(block[at:end])
                hard = "" if is_tidy else self._line(block[at:end].decode(errors="replace"))
                self._scanner.scan(hard.encode() + b"\n", 0)
            at = end

    def _tidy_soft(self, line: bytes) -> bool:
        """False if its weight makes it hard."""
        weight, *literals, _ = map(int, line.split())
        if is_soft := weight < self._top:
            self._add_soft(weight, literals)
        return is_soft

    def _add_soft(self, weight: int | str, literals: list[int]) -> None:
        self._soft_count += 1
        self._last_soft_variable = max([self._last_soft_variable, *map(abs, literals)])
        if self._reading.preprocesses:
            self._objective.soft.append(" ".join(map(str, [weight, *literals, "0\n"])).encode())
            return
        if len(literals) > MAX_CLAUSE_LITERALS:
            raise self._error(str(ClauseTooLong()))
        self._weights.append(weight if isinstance(weight, int) else self._whole(weight))
        self._sizes.append(len(literals))
        self._soft_literals += literals

    def _whole(self, weight: str) -> int:
        value = Decimal(weight)
        if not 0 <= value <= MAX_WEIGHT or value != int(value):
            rule = f"a soft clause's weight is a whole number from 0 to {MAX_WEIGHT}"
            raise self._error(f"{rule}, and {quoted(weight)} is not")
        return int(value)

    def _line(self, text: str) -> str:
        """The line's hard clause, if it has one."""
        words = _COMMENT.split(text, maxsplit=1)[0].split()
        if not words:
            return ""
        if words[0].lower() == "p":
            self._read_header(words)
            return ""
        weight, literals, top = words[0], self._literals(words[1:]), self._objective.top
        clause = " ".join(map(str, [*literals, 0]))
        if weight.lower() == "h":
            if self._header and not top:
                raise self._error("a hard clause needs a header that names the top weight")
            return clause
        if not _WEIGHT.fullmatch(weight):
            raise self._error(f"{quoted(weight)} is not a weight")
        if Decimal(weight) >= self._top:
            return clause
        self._add_soft(weight, literals)
        return ""

    def _literals(self, words: list[str]) -> list[int]:
        for word in words:
            if not _LITERAL.fullmatch(word):
                raise self._error(f"{quoted(word)} is not a literal")
            if abs(int(word)) > MAX_VARIABLE:
                raise self._error(f"{word} is over the limit of {MAX_VARIABLE} for a variable")
        numbers = [*map(int, words)]
        if not numbers or numbers.pop() != 0 or 0 in numbers:
            raise self._error("this line should be a weight or `h`, literals and then one 0")
        return numbers

    def _read_header(self, words: list[str]) -> None:
        if self._header or self._clauses:
            raise self._error("a header must come once, before every clause")
        kind, counts, top = "".join(words[1:2]), words[2:4], " ".join(words[4:])
        if kind.lower() == "wcnf" and (not top or _WEIGHT.fullmatch(top)):
            self._header = self._reading.header(counts, self._scanner.line)
        if not self._header:
            raise self._error("the header should be `p wcnf VARIABLES CLAUSES TOP`")
        self._objective.top = top
        self._expect_hard(f"{top} ".encode() if top else b"")

    def _error(self, problem: str) -> InputError:
        return self._reading.error(self._scanner.line, problem)
