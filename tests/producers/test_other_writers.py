"""Edge lists as networkx, pandas and R write them give the right graph, or a cause."""

import io

import networkx as nx
import pandas as pd
import pytest

from amobus.errors import InputError
from tests.producers.test_edge_lists import edges_in

GRAPHS = {
    "from zero": [(0, 1), (0, 2), (1, 2), (2, 3)],
    "from one": [(5, 6), (1, 2), (1, 3), (2, 3)],
    "names": [("node1", "node2"), ("node3", "Zoë"), ("node3", "c"), ("c", "Zoë")],
    "a grid": list(nx.grid_2d_graph(2, 3).edges),
    "tags": [("#sat", "logic"), ("#sat", "proof"), ("logic", "proof"), ("%x", "proof")],
    "spaces": [("New York", "Boston"), ("Boston", "Rome"), ("Rome", "Oslo"), ("Oslo", "Bern")],
}
ATTRIBUTES = [{}, {"weight": 0.5}, {"weight": 2, "room": 'the "east"; wing', "at": (1, 2)}]


def graph(name, **attributes):
    return nx.Graph([(*edge, attributes) for edge in GRAPHS[name]])


def written(write, graph, **options):
    write(graph, file := io.BytesIO(), **options)
    return file.getvalue()


def as_set(edges):
    return {frozenset(map(str, edge)) for edge in edges}


@pytest.mark.parametrize("file", ["x.edgelist", "input"])
@pytest.mark.parametrize("attributes", ATTRIBUTES, ids=len)
@pytest.mark.parametrize("options", [{}, {"data": False}, {"delimiter": ","}], ids=str)
@pytest.mark.parametrize("name", ["from zero", "from one", "names", "a grid"])
def test_networkx(name, options, attributes, file):
    data = written(nx.write_edgelist, graph(name, **attributes), **options)
    told = {"header_row": False} if "," in options.values() else {}
    assert as_set(edges_in(data, name=file, **told)) == as_set(GRAPHS[name])


@pytest.mark.parametrize("name", ["from zero", "from one", "names", "a grid"])
def test_networkx_with_weights(name):
    data = written(nx.write_weighted_edgelist, graph(name, weight=2))
    assert as_set(edges_in(data, name="x.edges")) == as_set(GRAPHS[name])


@pytest.mark.parametrize("data", [True, False])
def test_a_name_that_starts_as_a_comment_does_never_vanishes(data):
    text = written(nx.write_edgelist, graph("tags"), data=data)
    with pytest.raises(InputError, match=r"line 1: .* may be a comment or an edge.* --labels"):
        edges_in(text)
    assert as_set(edges_in(text, as_labels=True)) == as_set(GRAPHS["tags"])


@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_an_edge_that_may_have_been_commented_out_is_refused(separator):
    with pytest.raises(InputError, match=r"line 2: .* may be a comment or an edge"):
        edges_in("1 2\n#1 3\n2 3\n".replace(" ", separator))


@pytest.mark.parametrize("data", [True, False])
@pytest.mark.parametrize("edges", [GRAPHS["spaces"], [("New York", "Rome"), ("San Juan", "Rome")]])
def test_names_with_spaces_need_another_separator(edges, data):
    with pytest.raises(InputError, match=r"line 1: .* names that hold spaces"):
        edges_in(written(nx.write_edgelist, nx.Graph(edges), data=data), name="x.edges")
    text = written(nx.write_edgelist, nx.Graph(edges), data=data, delimiter="\t")
    assert as_set(edges_in(text, header_row=False)) == as_set(edges)


@pytest.mark.parametrize("name", ["from zero", "names"])
def test_an_adjacency_list_or_matrix_is_named(name):
    with pytest.raises(InputError, match=r"adjacency list|names that hold spaces"):
        edges_in(written(nx.write_adjlist, graph(name)), name="x.edges")
    matrix = nx.to_pandas_adjacency(graph(name))
    for text in (matrix.to_csv(), (7 * matrix).to_csv(), matrix.to_csv(header=False, index=False)):
        with pytest.raises(InputError, match="adjacency matrix"):
            edges_in(text, name="x.csv")


@pytest.mark.parametrize("columns", [None, ["exam", "clash"], ["source", "target"]])
@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("name", GRAPHS)
def test_pandas(name, separator, columns):
    frame = pd.DataFrame(GRAPHS[name], columns=columns)
    for table in (frame, frame[::-1], frame.assign(**{"w" if columns else "2": 3})):
        text = table.to_csv(sep=separator)
        assert as_set(edges_in(text, name="x.csv")) == as_set(GRAPHS[name])


@pytest.mark.parametrize("options", [{"header": False}, {"index_label": "edge"}])
def test_a_first_column_that_may_number_the_rows_is_refused(options):
    text = pd.DataFrame(GRAPHS["from one"], columns=["exam", "clash"]).to_csv(**options)
    with pytest.raises(InputError, match="first column may number the rows"):
        edges_in(text, name="x.csv")


NUMBERS, NAMES = [(7, 2), (2, 100_000), (7, 100_000)], [("New York", "b"), ("b", "c"), ("c", "d")]
BY_R = {
    "write.csv": ('"","V1","V2"\n"1",7,2\n"2",2,1e+05\n"3",7,1e+05\n', NUMBERS),
    "write.csv2": ('"";"x";"y";"w"\n"1";7;2;0,5\n"2";2;1e+05;0,5\n"3";7;1e+05;0,5\n', NUMBERS),
    "write.table": ('"V1" "V2"\n"4" 7 2\n"2" 2 1e+05\n"9" 7 1e+05\n', NUMBERS),
    "with tabs": ('"V1"\t"V2"\n"1"\t7\t2\n"2"\t2\t1e+05\n"3"\t7\t1e+05\n', NUMBERS),
    "with no quotes": ("V1 V2\n1 7 2\n2 2 1e+05\n3 7 1e+05\n", NUMBERS),
    "names": ('"from" "to"\n"1" "New York" "b"\n"2" "b" "c"\n"3" "c" "d"\n', NAMES),
    "no row names": ('"V1" "V2"\n"New York" "b"\n"b" "c"\n"c" "d"\n', NAMES),
    "one row": ('"V1" "V2"\n"1" 7 2\n', NUMBERS[:1]),
}


@pytest.mark.parametrize("form", BY_R)
def test_r(form):
    text, edges = BY_R[form]
    assert edges_in(text, name="x.edges") == edges
