"""Tells a file's format from its header, else from its name, else from its first lines."""

import itertools
import re
from collections.abc import Iterator

from producers.formats.clauses.dimacs import HEADER_FORMATS, refusal
from producers.formats.reading import Reading
from producers.source import LineError

_SAMPLE_LINES = 50
_MAX_HELD_BYTES = 4 * 2**20

_STATEMENT = re.compile(rb"^[ \t\f\v]*+[^\scC#%].{0,4096}", re.MULTILINE)
# In an edge list "c d" is an edge, so only a longer line is surely a comment.
_NO_REMARK = re.compile(rb"^[ \t\f\v]*+(?![cC][ \t]+\S+[ \t]+\S)[^\s#%].{0,4096}", re.MULTILINE)
_HEADER = re.compile(r"\s*p\s+(inccnf|[a-z]+\+?(?=\s+\S+\s+\S+)|cnf)(\s|$)", re.IGNORECASE)
_CLAUSE = re.compile(r"\s*([ahkx]\s+)?([-+]?\d+\s+){2,}0(\s+[cC].*)?\s*$")
_PSEUDO_BOOLEAN = re.compile(r"\s*(\* *#variable|min:|[-+]?\d+ +~?x\d+ .*;)")
_HARD_CLAUSE = re.compile(rb"\nh(?: +-?[0-9]+)*+ *\n")
_BY_HEADER = {**HEADER_FORMATS, "wcnf": "wcnf", **dict.fromkeys(["edge", "edges", "col"], "graph")}
_SUFFIXES = {
    "dimacs": ("cnf", "dimacs"),
    "icnf": ("icnf",),
    "knf": ("knf",),
    "cnf+": ("cnfp",),
    "graph": ("col", "clq"),
    "edges": ("csv", "tsv", "edges", "edgelist"),
    "wcnf": ("wcnf",),
    "QDIMACS": ("qdimacs",),
    "OPB": ("opb",),
}


def guess_format(blocks: Iterator[bytes], reading: Reading) -> tuple[str, Iterator[bytes]]:
    """The format, and the blocks again. Reads no further than it must, since pipes may be slow."""
    held: list[bytes] = []
    try:
        first = _first_statement(blocks, held, reading)
        found = _by_statement(first, reading)
        if not found:
            found = _by_shape(_sample(blocks, held, reading), reading)
        # WCNF with no header may start with soft clauses, which look like those of DIMACS.
        is_bare = found == "dimacs" and not _HEADER.match(first)
        if is_bare and _HARD_CLAUSE.search(b"".join([b"\n", *held])):
            found = "wcnf"
    except LineError as error:
        line = reading.first_line + sum(block.count(b"\n") for block in held)
        raise reading.error(line, str(error)) from None
    return found, itertools.chain(held, blocks)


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


def _by_statement(first: str, reading: Reading) -> str:
    if header := _HEADER.match(first):
        kind = header[1].lower()
        return _BY_HEADER.get(kind, "dimacs")
    suffix = re.sub(r"\.(gz|bz2|xz|lzma)$", "", reading.name.lower()).rpartition(".")[2]
    by_name = next((name for name, known in _SUFFIXES.items() if suffix in known), "")
    if _PSEUDO_BOOLEAN.match(first):
        by_name = "OPB"
    if by_name.isupper():
        raise reading.error(None, refusal(by_name))
    return by_name or ("dimacs" if _CLAUSE.match(first) else "")


def _by_shape(sample: list[str], reading: Reading) -> str:
    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, text.strip())) for text in sample) > len(sample)

    clauses = [text for text in sample if text.split()[0] not in ("c", "C")]
    if all(text.split()[-1] == "0" and not re.search("[,;]", text) for text in clauses):
        return "dimacs"
    if most(r"e\s+\d+\s+\d+"):
        return "graph"
    in_columns = most(r".*[,;].*") or most(r"[^\t]+\t+[^\t]+") or most(r"\S+\s+\S+")
    in_columns |= all(re.fullmatch(r"\S+\t+", text) for text in sample)  # One is empty.
    if in_columns and not any(map(_CLAUSE.match, sample)):
        reading.note(None, "no header, so this is read as an edge list; --format overrides")
        return "edges"
    return "dimacs"
