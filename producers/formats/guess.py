"""Tells a file's format from its header, else from its name, else from its first lines.

Where two formats fit, or none does, it refuses: a verdict on a misread file is a wrong verdict.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from producers.formats.clauses.dimacs import HEADER_FORMATS
from producers.formats.clauses.wcnf import MARK
from producers.formats.graphs import records
from producers.formats.reading import Reading
from producers.source import LineError

_SAMPLE_LINES = 50
_MAX_HELD_BYTES = 4 * 2**20

_STATEMENT = re.compile(rb"^[ \t\f\v]*+[^\scC#%].{0,4096}", re.MULTILINE)
# In an edge list "c d" is an edge, so only a longer line is surely a comment.
_NO_REMARK = re.compile(rb"^[ \t\f\v]*+(?![cC][ \t]+\S+[ \t]+\S)[^\s#%].{0,4096}", re.MULTILINE)
_HEADER = re.compile(r"\s*p\s+(inccnf|[a-z]+\+?(?=\s+\S+\s+\S+)|cnf)(\s|$)", re.IGNORECASE)
_OPB = re.compile(r"\s*(\*\s*#variable|(min|max|soft) ?:|[-+]?\d+[ *]+~?x\d+ .*=.*;)")
_CLAUSE = re.compile(r"\s*([ahkx]\s+)?([-+]?\d+\s+){2,}0(\s+[cC].*)?\s*$")
_HARD_CLAUSE = re.compile(rb"\nh(?: +-?[0-9]+)*+ *\n")
# A soft clause starts with its weight, and so never with a minus.
_NEGATIVE_START = re.compile(rb"^(?:[^cC#%\n]*?[ \t]0)?[ \t]*+-[0-9]", re.MULTILINE)
_REMARK = re.compile(rb"[cC#%].*")
_BY_HEADER = {**HEADER_FORMATS, "wcnf": "wcnf", **dict.fromkeys(["edge", "edges", "col"], "graph")}
_SUFFIXES = {
    "dimacs": ("cnf", "dimacs"),
    "icnf": ("icnf",),
    "knf": ("knf",),
    "cnf+": ("cnfp",),
    "graph": ("col", "clq"),
    "edges": ("csv", "tsv", "edges", "edgelist"),
    "wcnf": ("wcnf",),
    "opb": ("opb", "wbo"),
}


def guess_format(blocks: Iterator[bytes], reading: Reading) -> tuple[str, Iterator[bytes]]:
    """The format, and the blocks again. Reads no further than it must, since pipes may be slow."""
    held: list[bytes] = []
    try:
        first = _first_statement(blocks, held, reading)
        found = told = _by_header_or_name(first, held, reading)
        if not told:
            is_clause = _CLAUSE.match(first)
            found = "dimacs" if is_clause else _by_shape(_sample(blocks, held, reading), reading)
    except LineError as error:
        line = reading.first_line + sum(block.count(b"\n") for block in held)
        raise reading.error(line, str(error)) from None
    blocks = itertools.chain(held, blocks)
    if found == "dimacs" and not _HEADER.match(first):
        # WCNF with no header may start with soft clauses, which look like those of DIMACS.
        start = b"".join([b"\n", *held])
        if _HARD_CLAUSE.search(start) or b"\n" + MARK in start:
            return "wcnf", blocks
        if first and not told:
            blocks = _confirming_dimacs(blocks, reading)
    reading.is_guessed = bool(first or found != "dimacs") and not told
    return found, blocks


def _confirming_dimacs(blocks: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    """By a clause that starts with a minus, or by numbers that count up as first choices do."""
    counted, counts_up, is_plain = 0, True, False
    for block in blocks:
        if b"-" in block and _NEGATIVE_START.search(block):
            yield block
            yield from blocks
            return
        words = _REMARK.sub(b"", block).split() if counts_up else []
        for word in itertools.filterfalse(b"0".__eq__, words):
            counted += 1
            counts_up &= word == b"%d" % counted
        is_plain = counts_up and counted > 2
        if reading.live and counted and not is_plain:
            break  # It would be published before a later line could tell.
        yield block
    if is_plain:
        return
    raise reading.error(
        None,
        "with no header, these lines may be clauses, soft clauses after their weights, or edges: "
        "pass --format dimacs, --format wcnf or --format edges",
    )


def _first_statement(blocks: Iterator[bytes], held: list[bytes], reading: Reading) -> str:
    size = 0
    for block in blocks:
        held.append(block)
        size += len(block)
        if statement := _STATEMENT.search(block):
            return statement[0].decode(errors="replace")
        if size > _MAX_HELD_BYTES:
            # So long a preamble can only be comments, and need not be kept.
            reading.first_line += sum(block.count(b"\n") for block in held)
            held.clear()
    return ""


def _sample(blocks: Iterator[bytes], held: list[bytes], reading: Reading) -> list[str]:
    sample: list[str] = []
    unsampled, size = b"".join(held), 0
    while True:
        size += len(unsampled)
        found = itertools.islice(_NO_REMARK.finditer(unsampled), _SAMPLE_LINES - len(sample))
        sample += filter(str.strip, (line[0].decode(errors="replace") for line in found))
        enough = len(sample) == _SAMPLE_LINES or (sample and reading.live)
        if enough or size > _MAX_HELD_BYTES or not (unsampled := next(blocks, b"")):
            return sample
        held.append(unsampled)


def _by_header_or_name(first: str, held: list[bytes], reading: Reading) -> str:
    if header := _HEADER.match(first):
        return _BY_HEADER.get(header[1].lower(), "dimacs")
    if _OPB.match(first):
        return "opb"
    name = re.sub(r"\.(gz|bz2|xz|lzma)$", "", reading.name.lower())
    suffix = name.rpartition(".")[2] if "." in name else ""
    if foreign := _foreign_format(suffix, held[0] if held else b"", first):
        raise reading.error(None, f"this is {foreign}, which is not read; --format overrides")
    return next((name for name, known in _SUFFIXES.items() if suffix in known), "")


def _by_shape(sample: list[str], reading: Reading) -> str:
    def most(pattern: str, texts: list[str]) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, text)) for text in texts) > len(texts)

    clauses = [text for text in sample if text.split()[0] not in ("c", "C")]
    all_end_in_0 = all(text.split()[-1] == "0" and not re.search("[,;]", text) for text in clauses)
    if any(map(_OPB.match, sample)):
        return "opb"
    if all_end_in_0 or any(map(_CLAUSE.match, sample)):
        return "dimacs"
    if most(r"\s*e\s+\d+\s+\d+\s*", sample):
        return "graph"
    rows = [text for text in sample if records.has_content(text)] or sample
    if most(_edge_pattern(records.separator_of(rows)), records.bare_rows(rows)):
        reading.note(None, "no header, so this is read as an edge list; --format overrides")
        return "edges"
    if any("\0" in text for text in sample):
        raise reading.error(None, "this is binary data, not text")
    raise reading.error(
        None,
        "no header or name tells the format, and the first lines are neither clauses nor two ids "
        "each; pass --format, such as --format edges for edges with more columns",
    )


def _edge_pattern(separator: str) -> str:
    """No id has the punctuation of program text. Three bare numbers may be a clause with no 0."""
    if separator == records.SPACE:
        word = r"[^\s=<>{};]+"
        return rf"\s*(_\s+{word}\s+\S.*|{word}\s+{word}(\s+-?\d*\.\d+)?)\s*"
    cell = rf"[^{separator}=<>{{}};]+"
    more = r"(\t+[^\t]*[^-\d\t].*|\t*)" if separator == "\t" else rf"({separator}.*)?"
    return rf"{separator}*{cell}{separator}+{cell}{more}"


class _Foreign(NamedTuple):
    name: str
    suffixes: str
    start: str = "(?!)"  # Of its first line that is no comment.


_FOREIGN = (
    _Foreign("QDIMACS", "qdimacs"),
    _Foreign(
        "MiniZinc or FlatZinc",
        "mzn fzn dzn",
        r'include +"|(var|set of|enum|predicate|solve) .*;|array *\[|(int|bool|float) *:.*;',
    ),
    _Foreign("JSON", "json jsonl", r'\{\s*("|$)|\[\s*([\[{]|$)'),
    _Foreign("XML, such as GraphML, GEXF or XCSP3", "xml graphml gexf", r"<(\?xml|[\w!]+[ >]).*>$"),
    _Foreign("GML", "gml", r"graph\s*\["),
    _Foreign("Graphviz DOT", "dot gv", r"(strict +)?(di)?graph\b[^,;]*\{(?!\}|')"),
    _Foreign("Pajek", "net paj", r"(?i:\*(vertices|network)\b)"),
    _Foreign("LEDA", "gw leda", r"LEDA\.GRAPH"),
    _Foreign("graph6 or sparse6", "g6 s6", r">>(graph|sparse)6<<"),
    _Foreign("an adjacency list", "adjlist metis"),
    _Foreign("Matrix Market", "mtx"),
    _Foreign("SMT-LIB", "smt smt2", r"\((set-logic|set-info|set-option|declare-\w+|assert) "),
    _Foreign("PDDL", "pddl", r"\(define\b"),
    _Foreign("AIGER", "aag aig", r"a[ai]g( \d+){5}"),
    _Foreign("a linear or logic program", "lp mps asp", r"(?i:(minimi|maximi)[sz]e$)|asp 1 0 0"),
    _Foreign("binary data", "", r".*[\x00-\x08\x0e-\x19\x7f]"),
)
_BANNER = re.compile(rb"\s*%%?MatrixMarket\b")  # It looks like a comment.


def _foreign_format(suffix: str, first_block: bytes, first_line: str) -> str:
    """The name of a well-known format that is not read, for a refusal. Or nothing."""
    suffix = "mtx" if _BANNER.match(first_block) else suffix
    by_start = (known for known in _FOREIGN if re.match(known.start, first_line.strip()))
    by_name = (known for known in _FOREIGN if suffix in known.suffixes.split())
    found = next(by_start, None) or next(by_name, None)
    return found.name if found else ""
