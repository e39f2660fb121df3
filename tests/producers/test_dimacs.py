import bz2
import functools
import gzip
import itertools
import lzma
import re
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from amobus.errors import InputError
from producers import formats
from producers.formats.reading import Query, Reading
from producers.source import line_blocks
from tests.support import clauses_in, dimacs, read

CLAUSES = [[1, 2, 3], [-1, -2], [2, -3], [3]]
CLEAN = dimacs(CLAUSES)
BODY = CLEAN.partition("\n")[2]
# With no time in it, so that parallel workers give a test the same name.
gzipped = functools.partial(gzip.compress, mtime=0)
PACKERS = {"gzip": gzipped, "bzip2": bz2.compress, "xz": lzma.compress}

DIALECTS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs and runs": CLEAN.replace(" ", " \t "),
    "form feeds": CLEAN.replace("\n", "\f\v\n"),
    "no-break spaces": CLEAN.replace(" ", "\N{NO-BREAK SPACE}"),
    "no-break spaces of Windows": CLEAN.replace(" 0", "\N{NO-BREAK SPACE}0").encode("cp1252"),
    "upper case": "C HELLO\n" + CLEAN.upper(),
    "indented": "  " + CLEAN.replace("\n", "\n  "),
    "no final newline": CLEAN.rstrip(),
    "no header": BODY,
    "one line": CLEAN.replace("\n", " "),
    "a word a line": "p cnf 3 4\n" + BODY.replace(" ", "\n"),
    "comments everywhere": "c p cnf 9 9\nc\ncomment\n" + CLEAN.replace("\n", " c 1 0\nc 7 0\n"),
    "comment inside a clause": CLEAN.replace("1 2 3", "1 c x\nc y\n2 3"),
    "plus signs and leading zeros": CLEAN.replace("1 2 3 0", "+1 002 3 -0"),
    "percent trailer": CLEAN + "%\n0\n\n",
    "percent comment": "% made by hand\n" + CLEAN,
    "control-z": CLEAN + "\x1a",
    "control-z on the last line": CLEAN.rstrip() + "\x1a",
    "latin-1 comment": b"c caf\xe9\n" + CLEAN.encode(),
    **{
        encoding: ("c é\n" + CLEAN).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    **{kind: pack(CLEAN.encode()) for kind, pack in PACKERS.items()},
    **{f"{k} twice": p(CLEAN[:15].encode()) + p(CLEAN[15:].encode()) for k, p in PACKERS.items()},
    "gzip of utf-16": gzipped(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("chunk", [None, 1, 7])
def test_every_dialect_reads_the_same_with_no_warning(dialect, chunk, caplog):
    assert clauses_in(DIALECTS[dialect], chunk=chunk, strict=True) == CLAUSES
    assert not caplog.messages


def test_every_binary_clause_over_two_variables_is_a_mutex():
    batch = read("p cnf 3 6\n1 2 0 -1 2 0 -1 -3 0 1 1 0 2 -2 0 1 2 2 0\n")[0][0]
    assert batch.mutexes.reshape(-1, 2).tolist() == [[-1, -2], [1, -2], [1, 3]]
    assert list(batch.clauses) == [[1, 1], [2, -2], [1, 2, 2]]


@pytest.mark.parametrize(
    ("text", "clauses", "warning"),
    [
        (CLEAN + "0\n", CLAUSES, "line 6: a 0 ends no clause"),
        (CLEAN.replace("-2 0", "-2 0 0"), CLAUSES, "line 3: a 0 ends no clause"),
        (CLEAN.removesuffix(" 0\n"), CLAUSES, "line 5: the last clause has no closing 0"),
        (CLEAN.replace(" 0", ""), CLAUSES, "line 2: lines lack their closing 0"),
        (CLEAN.replace("-2 0", "-2"), CLAUSES, "line 3: lines lack their closing 0"),
        ("p cnf 3 2\n" + BODY, CLAUSES, "declares 2 clauses, but the file has 4"),
        ("p cnf 2 4\n" + BODY, CLAUSES, "declares 2 variables, but the file uses 3"),
        ("p cnf 3 1\n1\n2 0\n3 0\n", [[1, 2], [3]], "declares 1 clauses, but the file has 2"),
    ],
)
def test_what_the_header_settles_is_a_warning_and_strictly_an_error(text, clauses, warning, caplog):
    assert clauses_in(text) == clauses
    assert len(caplog.messages) == 1
    assert warning in caplog.text
    with pytest.raises(InputError, match=warning):
        read(text, strict=True)


@pytest.mark.parametrize(
    "text", ["p cnf 1 2\n1 0\n0\n", "p cnf 1 2\n0\n1 0\n", "0\n1 0\n", "p cnf 1 2\n1 0\n0\n%\n0\n"]
)
def test_a_real_empty_clause_is_kept(text):
    assert sorted(clauses_in(text, strict=True, name="x.cnf")) == [[], [1]]


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        ("", "the input is empty"),
        ("c nothing here\n", "the input is empty"),
        ("p cnf 3 3\n1 2 0\n-1", "line 3: the file is truncated"),
        ("1 2 3 0\n-1 -2", "line 2: the file is truncated"),
        ("p cnf 3 9\n1 2\n2 3 0\n", "line 2: this line has no closing 0"),
        ("-1 2 0\n0\n", "line 2: this 0 may be an empty clause or a stray"),
        ("p cnf 3 2\r\n1 0\r\n1 x3 0\r\n", "line 3: 'x3' is not a literal"),
        ("p cnf 3 1\n1 c3 0\n", "line 2: 'c3' is not a literal"),
        ("p cnf 3 1\n1 2.0 0\n", "line 2: '2.0' is not a literal"),
        ("p cnf 3 1\n1 - 2 0\n", "line 2: '-' is not a literal"),
        ("p cnf 3 1\n1-2 0\n", "line 2: '1-2' is not a literal"),
        ("p cnf 1 1\n-2147483648 0\n", "line 2: .* limit of 2147483647"),
        ("p cnf 1 1\n18446744073709551617 0\n", "line 2: .* limit of 2147483647"),
        ("p cnf 9000000000 1\n1 0\n", "line 1: .* limit of 2147483647"),
        ("p cnf 3\n1 0\n", "line 1: the header should be"),
        ("p cnf 3 1 9\n1 0\n", "line 1: the header should be"),
        (CLEAN + CLEAN, "line 6: a header must come once"),
        (CLEAN + "%\n1 2 0\n", "line 6: clauses follow this end-of-file mark"),
        ("p cnf 1 1\n" + "1 " * (2**20 + 1) + "0\n", "line 2: .* limit of 1,048,576 literals"),
        ("p cnf 2 1\ne 1 0\n1 2 0\n", "line 2: this is QDIMACS"),
        ("p cnf 2 1\nx1 2 0\n", "line 2: this is XOR"),
        ("p cnf 2 1\nx 1 2 0\n", "line 2: this is XOR"),
        ("p cnf 2 1\nk 1 1 2 0\n", "line 2: .* needs the header"),
        (b"\x7fELF\x02\x01\x01" + bytes(40), "binary data"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
        (b"PK\x03\x04abcdef", "zip"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        *(
            (pack(CLEAN.encode())[:-6], f"{kind} data is truncated")
            for kind, pack in PACKERS.items()
        ),
        (gzipped(CLEAN.encode())[:-8] + bytes(8), "gzip data cannot be read"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_what_nothing_settles_is_refused_with_its_place(data, complaint):
    with pytest.raises(InputError, match=f"^input.*{complaint}"):
        read(data)


@pytest.mark.parametrize(
    "text",
    [
        "p cnf 3 5\n1 2 0\n3 0\n",
        "p cnf 3 5\n1 2 0\n3 0\n%\n0\n",
        "p knf 3 5\nk 2 1 2 3 0\n3 0\n",
        "p cnf+ 3 5\n1 2 3 <= 1\n3 0\n",
        "p wcnf 3 5 9\n9 1 2 0\n1 3 0\n",
        "p wcnf 3 5\n9 1 2 0\n1 3 0\n",
        "p edge 3 5\ne 1 2\ne 2 3\n",
    ],
)
@pytest.mark.parametrize("live", [False, True])
def test_a_file_that_is_short_of_its_count_is_refused_unless_relaxed(text, live, caplog):
    counts = "line 1: the header declares 5 (clauses|edges), but the file has 2"
    with pytest.raises(InputError, match=f"{counts}: it may be truncated; --relaxed"):
        read(text, live=live)
    assert read(text, live=live, relaxed=True)[0][-1].variables == 3
    assert re.search(counts, caplog.text)


def test_a_weighted_file_with_no_header_is_known_by_its_name():
    assert read("3 1 2 0\n", name="soft.wcnf.gz")[1].format == "wcnf"


def test_icnf_queries_come_between_the_clauses():
    items, _ = read("p inccnf\n1 2 0\na -1 0\n0\nA 0\n")
    shapes = [i.assumptions.tolist() if isinstance(i, Query) else list(i.clauses) for i in items]
    assert shapes == [[], [-1], [[]], [], []]


def test_a_header_that_claims_billions_costs_no_memory():
    items, _ = read("p cnf 2000000000 9000000000\n1 0\n", relaxed=True)
    assert items[-1].variables == 2_000_000_000


@pytest.mark.parametrize("filler", [b"1", b"1 ", b"c"])
def test_an_endless_line_is_refused_at_the_limit(filler):
    chunks = itertools.chain([b"p cnf 1 1\n"], itertools.repeat(filler * 2**19))
    with pytest.raises(InputError, match=r"line 2: .* limit of 64 MiB"):
        list(formats.read(line_blocks(chunks, "input"), Reading("input")))


@pytest.mark.parametrize("filler", [b"\n", b"c and so on\n"])
@pytest.mark.parametrize("start", [b"", b"p cnf 1 1\n", b"-1 0\n"])
def test_a_decompression_bomb_streams_in_bounded_memory(start, filler):
    block = filler * (2**20 // len(filler))
    bomb = gzipped(start) + gzipped(block) * 24 + gzipped(b"-1 0\n")
    tracemalloc.start()
    try:
        assert clauses_in(bomb)[-1] == [-1]
        assert tracemalloc.get_traced_memory()[1] < 22 * 2**20
    finally:
        tracemalloc.stop()


WORDS = [
    "1",
    "-2",
    "3",
    "0",
    "0",
    "0",
    "\n",
    "\n",
    "\r\n",
    "\r",
    "c",
    "%",
    "a",
    "k",
    "<=",
    "é",
    ",",
]
HEADERS = ["", "p cnf 3 2\n", "p cnf 3 3\n", "p inccnf\n", "p knf 3 2\n", "p cnf+ 3 2\n"]


def outcome(data, chunk):
    try:
        items, reading = read(data, chunk=chunk)
    except InputError as error:
        return str(error)
    queries = [item.assumptions.tolist() for item in items if isinstance(item, Query)]
    return sorted(clauses_in(data, chunk=chunk)), queries, reading.format, reading.labels


@given(
    st.sampled_from(HEADERS),
    st.lists(st.sampled_from(WORDS), max_size=14),
    st.sampled_from(["utf-8", "utf-16"]),
    st.integers(1, 12),
)
@settings(max_examples=1500)
def test_the_result_never_depends_on_where_a_read_ends(header, words, encoding, chunk):
    data = (header + " ".join(words)).encode(encoding)
    assert outcome(data, chunk) == outcome(data, None)


@given(
    st.lists(st.lists(st.integers(-(2**31) + 1, 2**31 - 1).filter(bool), min_size=1)),
    st.integers(1, 40),
)
def test_any_formula_reads_back_in_its_order(clauses, chunk):
    assert clauses_in(dimacs(clauses), chunk=chunk, strict=True) == clauses


def test_runs_of_pairs_keep_their_literals_of_every_width_and_their_line_numbers():
    widths = [v for digits in range(1, 10) for v in (10**digits - 1, 10**digits)]
    clauses = [[a, -b] for a in widths for b in widths]
    text = "".join(f"{a} {b} 0\n" for a, b in clauses)
    assert clauses_in(f"p cnf {10**9} {len(clauses)}\n{text}", strict=True) == clauses
    for flaw in ("1 2x 0", "1 -: 0", "1 2 0x", "/ 2 0"):
        with pytest.raises(InputError, match=f"line {len(clauses) + 1}:"):
            clauses_in(f"{text}{flaw}\n{text}", format="dimacs")


def test_a_followed_file_cannot_hide_a_stray_zero(caplog):
    assert [] in clauses_in("-1 2 0\n0\n", live=True)
    assert "line 2: a 0 ends no clause" in caplog.text
    with pytest.raises(InputError, match=r"line 3: .* was a stray"):
        read("p cnf 3 2\n1 2 0\n0\n2 3 0\n", live=True)


def test_a_forced_format_does_not_drop_queries():
    with pytest.raises(InputError, match="line 1: this header needs --format icnf"):
        read("p inccnf\n1 0\na -1 0\n", format="dimacs")


@pytest.mark.parametrize("chunk", [None, 1])
def test_empty_clauses_are_counted_alike_wherever_a_read_ends(chunk):
    assert sorted(clauses_in("p inccnf\n0 2 0\n0\n", chunk=chunk)) == [[], [], [2]]


def test_a_query_after_an_unfinished_clause_names_the_missing_zero():
    with pytest.raises(InputError, match="line 4: the clause before this query has no 0"):
        read("p inccnf\na 1 0\n1 2\na 1 0\n")
