"""Well-known formats that are not read, so that a refusal can name them."""

import re
from typing import NamedTuple


class _Format(NamedTuple):
    name: str
    suffixes: str
    start: str = "(?!)"  # Of its first line that is no comment.


_FORMATS = (
    _Format("QDIMACS", "qdimacs"),
    _Format("OPB", "opb wbo", r"\* *#variable|min:|[-+]?\d+ +~?x\d+ .*;"),
    _Format(
        "MiniZinc or FlatZinc",
        "mzn fzn dzn",
        r'include +"|(var|set of|enum|predicate|solve) .*;|array *\[|(int|bool|float) *:.*;',
    ),
    _Format("JSON", "json jsonl", r'\{\s*("|$)|\[\s*([\[{]|$)'),
    _Format("XML, such as GraphML, GEXF or XCSP3", "xml graphml gexf", r"<(\?xml|[\w!]+[ >]).*>$"),
    _Format("GML", "gml", r"graph\s*\["),
    _Format("Graphviz DOT", "dot gv", r"(strict +)?(di)?graph\b[^,;]*\{(?!\}|')"),
    _Format("Pajek", "net paj", r"(?i:\*(vertices|network)\b)"),
    _Format("LEDA", "gw leda", r"LEDA\.GRAPH"),
    _Format("graph6 or sparse6", "g6 s6", r">>(graph|sparse)6<<"),
    _Format("an adjacency list", "adjlist metis"),
    _Format("Matrix Market", "mtx"),
    _Format("SMT-LIB", "smt smt2", r"\((set-logic|set-info|set-option|declare-\w+|assert) "),
    _Format("PDDL", "pddl", r"\(define\b"),
    _Format("AIGER", "aag aig", r"a[ai]g( \d+){5}"),
    _Format("a linear or logic program", "lp mps asp", r"(?i:(minimi|maximi)[sz]e$)|asp 1 0 0"),
    _Format("binary data", "", r".*[\x00-\x08\x0e-\x19\x7f]"),
)
_BANNER = re.compile(rb"\s*%%?MatrixMarket\b")  # It looks like a comment.


def foreign_format(suffix: str, first_block: bytes, first_line: str) -> str:
    """Its name, or nothing."""
    suffix = "mtx" if _BANNER.match(first_block) else suffix
    by_start = (known for known in _FORMATS if re.match(known.start, first_line.strip()))
    by_name = (known for known in _FORMATS if suffix in known.suffixes.split())
    found = next(by_start, None) or next(by_name, None)
    return found.name if found else ""
