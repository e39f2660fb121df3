import csv
import io

import pytest

from amobus.errors import InputError
from amobus.formula.rows import joined
from tests.support import read

EDGES = [(1, 2), (1, 3), (2, 3), (3, 4)]
NAMED = [("Zoë", "Li"), ("Zoë", "Omar"), ("Li", "Omar")]


def rows(separator, edges=EDGES, before="", after="\n"):
    return "".join(f"{before}{a}{separator}{b}{after}" for a, b in edges)


def edges_in(data, **options):
    items, reading = read(data, **options)
    pairs = joined(item.mutexes for item in items).reshape(-1, 2).tolist()
    name = (lambda literal: reading.labels[literal - 1]) if reading.labels else int
    return [(name(a), name(b)) for a, b in pairs]


FORMS = {
    "spaces": rows(" "),
    "tabs under comments": "# a graph\n% really\n" + rows("\t"),
    "commas": rows(","),
    "commas and spaces": rows(", "),
    "quoted": rows('","', before='"', after='"\r\n'),
    "header": "source,target\n" + rows(","),
    "title of two words": "Shift conflicts\nfrom to\n" + rows(" "),
    "title, header, empty rows": "Conflicts;\n;\nfirst;second\n" + rows(";", after="\n;\n"),
    "excel's hint": "sep=;\n" + rows(";"),
    "empty columns": rows(",", before=",", after=",,\n"),
    "whole numbers with a point": rows(".0,", after=".0E+00\n"),
    "weights": "a,b,weight\n" + rows(",", after=",0.5\n"),
    "unicode text": ("a\tb\r\n" + rows("\t", after="\r\n")).encode("utf-16"),
    "named columns": "Shift conflicts\nid,weight,Source,Target\n" + rows(",", before="7,0.5,"),
    "notes over two lines": "a,b,note\n" + rows(",", after=',"see\nabove"\n'),
    "dimacs graph": "c x\np edge 4 4\nn 1 5\n" + rows(" ", before="e "),
    "dimacs colouring": "P COL 4 8\n" + rows("\t", before="E "),
    "commented header": "#FromNodeId ToNodeId\n%a longer remark\n" + rows(" "),
    "dimacs edges alone": rows(" ", before="e "),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("chunk", [None, 3])
def test_every_form_gives_the_same_mutexes(form, chunk):
    assert edges_in(FORMS[form], chunk=chunk) == EDGES


def test_negative_ids_are_literals():
    assert edges_in("1 -2\n-3 2\n") == [(1, -2), (-3, 2)]


@pytest.mark.parametrize("odd_one", ["0", "x", "4294967297"])
def test_one_id_that_is_no_literal_makes_labels_of_all(odd_one):
    assert edges_in(f"1 2\n{odd_one} 1\n") == [("1", "2"), (odd_one, "1")]


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize(
    "cell",
    [
        "NaN",
        "nan",
        "n/a",
        "#N/A",
        "#DIV/0!",
        "#NAME?",
        "#NV",
        "#¡REF!",
        "Err:502",
        "\\N",
        "NA",
        "NULL",
        "None",
    ],
)
def test_a_missing_value_is_refused_among_numbers_and_names(cell, separator):
    for edges, line in ((EDGES, 5), (NAMED, 4)):
        for row in ((cell, 2), (2, cell)):
            text = rows(separator, [*edges, row])
            with pytest.raises(InputError, match=rf"line {line}: .* missing value.* --labels"):
                read(text, header_row=False)
            assert tuple(map(str, row)) in edges_in(text, header_row=False, as_labels=True)


@pytest.mark.parametrize("cell", ["Nan", "nil", "-", "?"])
def test_what_may_also_be_a_name_is_refused_only_among_numbers(cell, caplog):
    with pytest.raises(InputError, match=r"line 5: .* stands for a missing value"):
        read(rows(",", [*EDGES, (2, cell)]))
    assert ("Li", cell) in edges_in(rows(",", [*NAMED, ("Li", cell)]), header_row=False)
    assert f"line 4: '{cell}' is read as one vertex, but may stand for a missing" in caplog.text


@pytest.mark.parametrize("options", [{}, {"shared": True, "live": True, "chunk": 1}])
@pytest.mark.parametrize("text", ["1;999\n999;1.000\n", "2.000;1.000\n5;7\n"])
def test_a_point_that_may_separate_thousands_is_refused(text, options):
    with pytest.raises(InputError, match=r"\.000' may have a decimal point or a thousands"):
        read(text, name="x.csv", **options)


@pytest.mark.parametrize(
    ("text", "edges", "said"),
    [
        ("1.000;2.000\n", [(1, 2)], "line 1: '1.000' is read as having three decimals"),
        ("1;1.234\n1.000;1\n", [("1", "1.234"), ("1.000", "1")], "may have a thousands separator"),
        ("1;2\n1 000;1\n", [("1", "2"), ("1 000", "1")], "may have a thousands separator"),
        ("1;2\n1;1e+05\n", [(1, 2), (1, 100_000)], ""),
        ("1;2\n1\xa0200;-2'000\n", [(1, 2), (1200, -2000)], ""),
        ("\uff10;1\n0;2\n", [("0", "1"), ("0", "2")], ""),
        ("0;1.0\n1;2.0\n01;2\n", [("0", "1"), ("1", "2"), ("01", "2")], ""),
    ],
)
def test_other_spellings_of_numbers_split_and_join_no_vertex_in_silence(text, edges, said, caplog):
    assert edges_in(text, name="x.csv") == edges
    assert said in caplog.text


@pytest.mark.parametrize("header", ["source,target", "From;To;Weight", "node_1\tnode_2", "u,v"])
def test_a_header_alone_is_no_edge(header):
    assert edges_in(header + "\n", name="x.csv") == []


@pytest.mark.parametrize("pair", [("Idaho", "Utah"), ("node7", "node9")])
def test_one_row_of_names_is_an_edge_unless_it_is_said_to_be_a_header(pair):
    assert edges_in(rows(",", [pair]), name="x.csv") == [pair]
    assert edges_in(rows(",", [pair]), header_row=True) == []
    assert edges_in("a b\n", format="edges") == [("a", "b")]


@pytest.mark.parametrize("chunk", [None, 2])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("room", ["room\nA", 'the\n\n# "big"\n1,2;\nroom'])
def test_a_quoted_cell_may_hold_line_breaks(room, separator, chunk):
    edges, text = [(room, "hall"), ("hall", "lab"), ("lab", room)], io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("source", "target"), *edges])
    assert edges_in(text.getvalue(), name="x.csv", chunk=chunk) == edges


def test_a_stray_byte_gives_no_name_a_second_spelling():
    data = "Zoë,Li\nZoë,".encode() + b"x\xff\xfe\nLi,Zo\xeb\n"
    assert edges_in(data, header_row=False) == [("Zoë", "Li"), ("Zoë", "xÿþ"), ("Li", "Zoë")]


@pytest.mark.parametrize("chunk", [None, 1])
def test_text_that_is_not_in_the_declared_encoding_is_refused_with_its_place(chunk):
    with pytest.raises(InputError, match=r"byte 13: .* not utf-8"):
        read(b"a,b\nb,c\nc,Zo\xeb\n", name="x.csv", encoding="utf-8", chunk=chunk)


def test_a_comment_may_be_in_another_encoding():
    assert edges_in(b"# Caf\xe9\n" + rows(",", NAMED).encode(), header_row=False) == NAMED


@pytest.mark.parametrize("chunk", [None, 1])
@pytest.mark.parametrize(
    ("name", "written", "declared"),
    [
        ("Жанна", "cp1251", "windows-1251"),
        ("表示", "shift_jis", "sjis"),
        ("Zoë", "mac_roman", "macintosh"),
        ("Zoë", "utf-16-be", "utf-16"),
        ("Zoë", "utf-8-sig", "cp1252"),
    ],
)
def test_a_declared_encoding_is_used_unless_the_file_marks_its_own(name, written, declared, chunk):
    data = f"Li,{name}\n".encode(written)
    assert edges_in(data, encoding=declared, chunk=chunk, header_row=False) == [("Li", name)]


@pytest.mark.parametrize(
    ("twin", "said"),
    [
        ("ZOË", "'ZOË' differs from 'Zoë' on line 1 only in case"),
        ("Zoe\u0308", r"'Zoe\u0308' differs from 'Zo\xeb' on line 1 only in form"),
        ("\uff2ci", "only in form"),
        ("L\u200bi", "only in form"),
    ],
)
def test_labels_that_look_alike_stay_apart_and_are_pointed_out(twin, said, caplog):
    edges = [*NAMED, ("Omar", twin)]
    assert edges_in(rows(",", edges), name="x.csv", header_row=False) == edges
    (warning,) = caplog.messages
    assert "line 4: " in warning
    assert said in warning


def test_labels_may_hold_the_separator_or_look_like_comments():
    assert edges_in('"Li, Jr",#7\n#7,c\nc,"Li, Jr"\n', header_row=False) == [
        ("Li, Jr", "#7"),
        ("#7", "c"),
        ("c", "Li, Jr"),
    ]


@pytest.mark.parametrize(
    ("first_row", "flag", "kept", "said"),
    [
        ("a,b", None, False, "taken as a header row"),
        ("Li,b", None, True, "taken as an edge"),
        ("a,b", False, True, ""),
        ("Li,b", True, False, ""),
    ],
)
def test_a_named_first_row_is_reported_and_a_flag_settles_it(first_row, flag, kept, said, caplog):
    found = edges_in(f"{first_row}\n" + rows(",", NAMED), name="x.csv", header_row=flag)
    assert sorted(found) == sorted(NAMED + [tuple(first_row.split(","))] * kept)
    assert said in caplog.text
    assert len(caplog.messages) == bool(said)


@pytest.mark.parametrize("text", ["x y 5\ny z\nz x\n", "x,y,\ny,z,late\nz,x,late\n"])
def test_a_first_edge_of_another_width_is_no_title(text):
    assert sorted(edges_in(text)) == [("x", "y"), ("y", "z"), ("z", "x")]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-32"])
def test_what_excel_and_powershell_save_gives_the_same_names(encoding):
    edges = [*NAMED, ("Omar", "Søren Weiß")]
    data = ("source;target\r\n" + rows(";", edges, after="\r\n")).encode(encoding)
    assert edges_in(data) == edges


def test_self_loops_are_counted_and_forbid_nothing(caplog):
    items, _ = read("1 1\n1 2\n2 2\n")
    assert [clause for item in items for clause in item.clauses] == []
    assert "self-loops ignored: 2" in caplog.text


def test_the_format_option_overrides_the_guess():
    assert edges_in("1 0\n2 0\n", format="dimacs") == []
    assert edges_in("1 0\n2 0\n", format="edges") == [("1", "0"), ("2", "0")]


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        (rows(",") + "5\n", {}, "line 5: '5' is not two ids"),
        (rows(",") + "5,,6\n", {}, "line 5: '5,,6' is not two ids"),
        ("1,2,9\n,3,7\n2,3,9\n", {}, "line 2: ',3,7' is not two ids"),
        (rows(" ") + "5 6 7\n", {}, "line 5: '5 6 7' is not two ids"),
        ('a,b\n"c,d\ne,f\n', {}, "line 2: a quote opens here, and no cell's end"),
        ('a,b\n"c,d\ne,f\n"g,h\n', {}, "line 2: a quote opens here, and no cell's end"),
        ("0\t\n1\t\n2\t\n", {"format": "edges"}, "line 1: .* one is missing"),
        ("source,target\n#N/A,#N/A\n" + rows(","), {}, "line 2: '#N/A' stands for a missing"),
        ("", {"name": "x.icnf"}, "the input is empty"),
        ("1;2\n1;1.23E+05\n", {}, "line 2: '1.23E.05' may have lost digits"),
        (",a\n0,5\n1,6\n", {}, "line 1: ',a' is not two ids"),
        ("p edge 2 1\ne 1\n", {}, "line 2: 'e 1' is not an edge"),
        ("p edge 3 4\ne 1 2\ne 2 1\n", {}, "declares 4 edges, but the file has 2"),
        ("p edge 3 3\ne 1 2\ne 2 1\ne 1 3\ne 3 1\n", {}, "declares 3 edges, but the file has 2"),
        ("1 2\n0 1\n", {"shared": True}, "line 2: '0' is no literal"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(text, options, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text, **options)


@pytest.mark.parametrize(("declared", "directions"), [(4, 1), (8, 1), (4, 2), (8, 2)])
def test_a_graph_may_count_or_list_each_edge_twice(declared, directions):
    edges = [*EDGES, *[(b, a) for a, b in EDGES] * (directions - 1)]
    assert edges_in(f"p edge 4 {declared}\n" + rows(" ", edges, "e "), strict=True) == edges
