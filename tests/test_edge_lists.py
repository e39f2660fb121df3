import pytest

from amobus.errors import InputError
from amobus.rows import joined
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
    "dimacs graph": "c x\np edge 4 4\nn 1 5\n" + rows(" ", before="e "),
    "dimacs colouring": "P COL 4 8\n" + rows("\t", before="E "),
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


def test_a_broken_cell_among_numbers_is_pointed_out(caplog):
    assert ("#N/A", "2") in edges_in(rows("\t") + "#N/A\t2\n")
    assert "line 5: '#N/A' is no literal" in caplog.text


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


def test_a_legacy_code_page_is_read_and_reported(caplog):
    assert edges_in(rows(";", NAMED).encode("cp1252"), header_row=False) == NAMED
    assert "Windows-1252" in caplog.text


def test_self_loops_are_counted_and_forbid_nothing(caplog):
    items, _ = read("1 1\n1 2\n2 2\n")
    assert [clause for item in items for clause in item.clauses] == []
    assert "self-loops ignored: 2" in caplog.text


def test_the_format_option_overrides_the_guess():
    assert edges_in("1 0\n2 0\n") == []
    assert edges_in("1 0\n2 0\n", format="edges") == [("1", "0"), ("2", "0")]


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        (rows(",") + "5\n", {}, "line 5: '5' is not two ids"),
        (rows(",") + "5,,6\n", {}, "line 5: '5,,6' is not two ids"),
        ("1,2,9\n,3,7\n2,3,9\n", {}, "line 2: ',3,7' is not two ids"),
        (rows(" ") + "5 6 7\n", {}, "line 5: '5 6 7' is not two ids"),
        ("1 2 3\n-1 -2 4\n", {}, "truncated"),
        ("p edge 2 1\ne 1\n", {}, "line 2: 'e 1' is not an edge"),
        ("p edge 3 5\ne 1 2\n", {"strict": True}, "declares 5 edges, but the file has 1"),
        ("1 2\n0 1\n", {"shared": True}, "line 2: '0' is no literal"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(text, options, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text, **options)
