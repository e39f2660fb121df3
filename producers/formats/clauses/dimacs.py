"""DIMACS CNF and its relatives: iCNF, KNF and MiniCard's cnf+.

The compiled scanner reads numbers and comments. It stops at any other word, and this file deals
with the rest of that line.
"""

import re
from collections.abc import Generator, Iterator

from amobus.errors import InputError
from amobus.formula.limits import MAX_VARIABLE, ClauseTooLong, check_bound_size
from amobus.formula.rows import ints
from amobus.wire.messages import Input
from producers._scanner import Scanner
from producers.batching import bound_batches
from producers.formats.clauses.zeros import Zeros
from producers.formats.reading import Item, Query, Reading, quoted
from producers.source import LineError, as_text

HEADER_FORMATS = {"cnf": "dimacs", "inccnf": "icnf", "knf": "knf", "cnf+": "cnf+"}

_OTHER_FORMATS = {
    "WCNF": "weighted MaxSAT",
    "QDIMACS": "quantified",
    "OPB": "pseudo-Boolean",
    "XOR": "parity",
}
_OTHER_FIRST_WORDS = {
    r"h": "WCNF",
    r"[aed]": "QDIMACS",
    r"x|x[-+]?\d+": "XOR",
    r"\*.*|min:.*": "OPB",
}
_UNUSUAL_SPACE = re.compile(r"[^\S \t\n\r\f\v]|[\ufeff\u200b]")
_END_MARKS = ("%", "\x1a")
_PLAIN_QUERY = re.compile(rb"a(?: -?[1-9][0-9]{0,8})* 0")
_INTEGER = re.compile(r"[-+]?[0-9]+")


def _refusal(other_format: str) -> str:
    named = f"this is {other_format} ({_OTHER_FORMATS[other_format]}) input"
    if other_format == "WCNF":
        return f"{named}: it needs --format wcnf"
    return f"{named}, which is not supported"


def read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Item]:
    return _Reader(reading).read(blocks)


class _Reader:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._scanner = Scanner()
        self._scanner.line = reading.first_line
        self._zeros = Zeros(self._scanner, reading)
        self._bounds: list[tuple[list[int], int]] = []  # Yet to be passed on.
        self._constraints = self._last_bounded = 0
        self._incremental = False  # It has iCNF's header or a query.
        self._end_line = 0
        self._statements_at_end = 0

    def read(self, blocks: Iterator[bytes]) -> Iterator[Item]:
        try:
            for block in blocks:
                yield from self._scan(block)
                yield from self._flush()
            if not (self._begun or self._incremental):
                self._reading.refuse_empty()
            last = max(self._scanner.last_variable, self._last_bounded)
            yield from self._zeros.finish(self._constraints, last)
        except LineError as error:
            raise self._error(str(error)) from None
        except ClauseTooLong as error:
            raise self._reading.error(self._scanner.longest_line, str(error)) from None
        finally:
            self._zeros.close()
        header = self._zeros.header
        yield from self._finish_variables(max(last, header.variables if header else 0))

    def _scan(self, block: bytes) -> Iterator[Item]:
        at = 0
        while (at := self._scanner.scan(block, at)) < len(block):
            self._check_nothing_follows_the_end()
            end = block.index(b"\n", at)
            if self._incremental and (query := self._plain_query(block, at, end)):
                yield from self._flush()
                yield query
                at = end
                continue
            text = as_text(block[at:end])
            rest = _UNUSUAL_SPACE.sub(" ", text)
            rest = re.sub(r"(?<=\d)\x1a", " \x1a", rest)
            if rest == text:
                rest = yield from self._statement(text)
            yield from self._scan(rest.encode() + b"\n")
            at = end + 1
        self._check_nothing_follows_the_end()

    def _plain_query(self, block: bytes, at: int, end: int) -> Query | None:
        """The short way through the lines that are most of a long incremental input."""
        if self._scanner.open_literals or not _PLAIN_QUERY.fullmatch(block, at, end):
            return None
        return Query(ints(map(int, block[at:end].split()[1:-1])))

    def _flush(self) -> Iterator[Item]:
        if not self._end_line:
            yield from self._zeros.feed()
            bounds, self._bounds = self._bounds, []
            yield from bound_batches(bounds) if bounds else ()

    def _check_nothing_follows_the_end(self) -> None:
        if self._end_line and self._statements() > self._statements_at_end:
            raise self._reading.error(self._end_line, "clauses follow this end-of-file mark")

    @property
    def _begun(self) -> bool:
        return bool(self._zeros.header or self._statements() or self._scanner.empty_line)

    def _statements(self) -> int:
        return self._scanner.clauses + self._scanner.open_literals + self._constraints

    def _statement(self, text: str) -> Generator[Item, None, str]:
        """Deals with a line from its first word that is no number. Returns what is left to scan."""
        words = re.split(r"(?:^|\s)[cC#](?:\s|$)", text, maxsplit=1)[0].split()
        first, dialect = words[0].lower(), self._reading.format
        opens_line = not self._scanner.open_literals
        if first == "p" and opens_line:
            return self._header(words)
        if first.startswith(_END_MARKS) and (opens_line or first == "\x1a" or words == ["%"]):
            yield from self._end()
        elif first == "a" and dialect == "icnf" and opens_line:
            assumptions, self._incremental = ints(self._terminated(words[1:])), True
            yield from self._flush()
            yield Query(assumptions)
        elif first == "k" and dialect == "knf" and opens_line and len(words) > 1:
            self._constrain(self._terminated(words[2:]), ">=", words[1])
        elif dialect == "cnf+" and (bound := re.fullmatch(r"([<>]?=) ?(\S+)", " ".join(words))):
            if self._scanner.open_literals and self._scanner.open_line != self._scanner.line:
                raise self._error("a cardinality constraint must be on one line")
            self._constrain(self._scanner.take_open_literals(), bound[1], bound[2])
        else:
            raise self._unexpected(words, opens_line)
        return ""

    def _header(self, words: list[str]) -> str:
        if self._begun:
            raise self._error("a header must come once, before every clause")
        kind = words[1].lower() if len(words) > 1 else ""
        if kind.upper() in _OTHER_FORMATS:
            raise self._error(_refusal(kind.upper()))
        if kind not in HEADER_FORMATS:
            raise self._error(f"the header names the format {quoted(kind)}, which is no CNF")
        if HEADER_FORMATS[kind] not in ("dimacs", self._reading.format):
            raise self._error(f"this header needs --format {HEADER_FORMATS[kind]}")
        if kind == "inccnf":
            self._incremental = True
            return ""
        counts, rest = words[2:4], words[4:]
        whole_clauses = not rest or (len(rest) > 1 and rest[-1] == "0")
        if not (whole_clauses and (header := self._reading.header(counts, self._scanner.line))):
            raise self._error(f"the header should be `p {kind} VARIABLES CLAUSES`")
        self._zeros.header = header
        return " ".join(rest)

    def _end(self) -> Iterator[Item]:
        """SATLIB's files end in "%" and a 0. Before any clause, "%" only starts a comment."""
        if not self._end_line and (self._statements() or self._scanner.empty_line):
            yield from self._flush()
            self._zeros.end_here()
            self._end_line, self._statements_at_end = self._scanner.line, self._statements()

    def _terminated(self, words: list[str]) -> list[int]:
        numbers = [self._number(word) for word in words]
        if not numbers or numbers.pop() != 0 or 0 in numbers:
            raise self._error("this line should be literals and then one 0")
        return numbers

    def _number(self, word: str) -> int:
        if not _INTEGER.fullmatch(word) or len(word) > 30 or abs(int(word)) > MAX_VARIABLE:
            raise self._unexpected([word], opens_line=False)
        return int(word)

    def _constrain(self, literals: list[int], relation: str, bound: str) -> None:
        """A literal that is listed twice counts twice."""
        self._constraints, number = self._constraints + 1, self._number(bound)
        self._last_bounded = max([self._last_bounded, *map(abs, literals)])
        sides = {"<=": (literals, number), ">=": ([-x for x in literals], len(literals) - number)}
        try:
            for members, limit in sides.values() if relation == "=" else [sides[relation]]:
                check_bound_size(len(members), limit)
                self._bounds.append((members, limit))
        except InputError as error:
            raise self._error(str(error)) from None

    def _finish_variables(self, last: int) -> Iterator[Item]:
        # An auxiliary variable must not take a number that a model counter is told about.
        if (last := max(last, self._reading.comments.last_variable)) > MAX_VARIABLE:
            raise self._reading.error(None, f"a comment's variable is over {MAX_VARIABLE}")
        if last:
            yield Input(variables=last)

    def _unexpected(self, words: list[str], opens_line: bool) -> InputError:
        word = words[0]
        if re.search(r"[\x00-\x08\x0e-\x19\x7f-\x9f]", " ".join(words)):
            return self._error("this is binary data, not text")
        if _INTEGER.fullmatch(word):
            return self._error(f"{quoted(word)} is over the limit of {MAX_VARIABLE} for a variable")
        if opens_line:
            for pattern, other_format in _OTHER_FIRST_WORDS.items():
                if re.fullmatch(pattern, word.lower()):
                    hint = "; iCNF needs the header `p inccnf`" if word.lower() == "a" else ""
                    return self._error(_refusal(other_format) + hint)
        if word.lower() == "a" and self._reading.format == "icnf" and self._scanner.open_literals:
            return self._error("the clause before this query has no 0 at its end")
        if words[-1].endswith(";") and re.fullmatch(r"~?x\d+", word):
            return self._error(_refusal("OPB"))
        if word.lower() == "k" or word[:2] in ("<=", ">="):
            return self._error("a cardinality constraint needs the header `p knf` or `p cnf+`")
        return self._error(f"{quoted(word)} is not a literal")

    def _error(self, problem: str) -> InputError:
        return self._reading.error(self._scanner.line, problem)
