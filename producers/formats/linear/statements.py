"""The syntax: a statement ends in a semicolon, and a line that starts with a star is a comment."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from amobus.errors import InputError
from amobus.formula.limits import (
    MAX_COEFFICIENT_DIGITS,
    MAX_LINE_BYTES,
    MAX_VARIABLE,
    NumberTooLong,
)
from amobus.formula.rows import Rows, ints
from producers.formats.reading import Header, Reading, quoted
from producers.source import LineError

_HEADER = re.compile(r"\*\s*#variable=\s*(\S+)\s+#constraint=\s*(\S+)")
_START = re.compile(r"\s*(?:(min|max|soft)\s*:|\[\s*\+?([0-9]+)\s*\])?", re.IGNORECASE)
_RELATION = re.compile(r"(>=|<=|==?|≥|≤)")
_RELATIONS = {">=": ">=", "≥": ">=", "<=": "<=", "≤": "<=", "=": "==", "==": "=="}
_TIDY_TERMS = re.compile(r"(?: *+[-+]?[0-9]{1,99}+ ++~?x[1-9][0-9]{0,8}+(?= ))*+ *")
_UNWEIGHTED = re.compile(r"((?:[-+]1 x[1-9][0-9]{0,8}+ )++)>= ([-+]?[0-9]{1,9}) ?;")
_WORD = re.compile(r"[-+]\s*[^-+\s*~x]+|[0-9]+(?=~?x)|[^-+\s*]+|\S")
_NUMBER, _LITERAL = re.compile(r"([-+]?)\s*([0-9]+)"), re.compile(r"(~?)[xX]([0-9]{1,30})")

Factor = int | tuple[int, ...]  # A literal, or a product of several.


class Statement(NamedTuple):
    line: int
    kind: str  # A relation, or "min", "max" or "soft".
    coefficients: list[int]
    factors: list[Factor]
    bound: int | None = None  # After "soft", the cost that a model must stay below.
    cost: int | None = None  # Of breaking it, if it is soft.


class Statements:
    def __init__(self, reading: Reading) -> None:
        self.header: Header | None = None
        self._reading, self._line = reading, reading.first_line
        self._unfinished: list[str] = []
        self._started = self._size = 0  # The line of the unfinished statement, and its size.

    def read(self, blocks: Iterator[bytes]) -> Iterator[tuple[list[Statement], Rows]]:
        """Those that end in each block, and apart from them the lines that are plain clauses."""
        try:
            for block in blocks:
                statements, clauses = list[Statement](), []
                for line in block.decode(errors="replace").split("\n")[:-1]:
                    plain = not self._unfinished and _UNWEIGHTED.fullmatch(line)
                    if plain and int(plain[2]) + plain[1].count("-") == 1:
                        clauses.append(plain[1] + "0 ")
                    else:
                        statements += self._take(line)
                    self._line += 1
                tokens = "".join(clauses).replace("1 x", "").split()
                yield statements, Rows.of_tokens(ints(map(int, tokens)))
        except LineError as error:
            raise self._reading.error(self._line, str(error)) from None
        if self._unfinished:
            raise self._reading.error(self._started, "no `;` ends this: it may be truncated")

    def _take(self, line: str) -> Iterator[Statement]:
        if not self.header and (header := _HEADER.match(line.lstrip())):
            self.header = self._reading.header([*header.groups()], self._line)
        while (line := line.lstrip()) and line[0] != "*" and line != "\x1a":
            text, ends, line = line.partition(";")
            if not self._unfinished:
                self._started, self._size = self._line, 0
            self._unfinished.append(text)
            if (size := self._size + len(text)) > MAX_LINE_BYTES:
                problem = f"no `;` ends this within the limit of {MAX_LINE_BYTES // 2**20} MiB"
                raise self._reading.error(self._started, problem)
            self._size = size
            if ends:
                with self._reading.placing(self._started):
                    statement = _parse(self._started, " ".join(self._unfinished))
                self._unfinished = []
                yield statement


def _parse(line: int, text: str) -> Statement:
    start = _START.match(text)
    assert start
    kind, text = (start[1] or "").lower(), text[start.end() :]
    if kind == "soft":
        return Statement(line, kind, [], [], _number(text) if text.strip() else None)
    left, *rest = _RELATION.split(text)
    if len(rest) > (0 if kind else 2):
        raise InputError("a `;` seems to be missing here")
    if kind:
        return Statement(line, kind, *_terms(left))
    if not rest or left.endswith("!"):
        raise InputError("a constraint needs one of the relations >=, <= and =")
    cost = _number(start[2]) if start[2] else None
    return Statement(line, _RELATIONS[rest[0]], *_terms(left), _number(rest[1]), cost)


def _terms(text: str) -> tuple[list[int], list[Factor]]:
    if _TIDY_TERMS.fullmatch(text):
        numbers = [*map(int, text.replace("~x", "-").replace("x", "").split())]
        return numbers[0::2], [*numbers[1::2]]
    coefficients, products = list[int](), list[list[int]]()
    for word in _WORD.findall(text):
        if word == "*":
            continue
        if not (literal := _LITERAL.fullmatch(word)):
            coefficients.append(_number(word, "a whole number or a literal such as x1 or ~x1"))
            products.append([])
        elif not 0 < (variable := int(literal[2])) <= MAX_VARIABLE:
            raise InputError(f"variables are x1 to x{MAX_VARIABLE}, and {quoted(word)} is not")
        elif not products:
            raise InputError(f"{quoted(word)} needs a coefficient before it")
        else:
            products[-1].append(-variable if literal[1] else variable)
    if not all(products):
        raise InputError("a coefficient needs a literal after it")
    return coefficients, [tuple(sorted({*p})) if len({*p}) > 1 else p[0] for p in products]


def _number(text: str, wanted: str = "a whole number") -> int:
    if not (found := _NUMBER.fullmatch(text := text.strip())):
        raise InputError(f"{quoted(text)} is not {wanted}")
    if len(found[2]) > MAX_COEFFICIENT_DIGITS:
        raise NumberTooLong
    return int(found[1] + found[2])
