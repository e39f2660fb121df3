"""A first look at the command line, which is over before a parser could be imported."""

import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from producers import standard_input

COMMANDS = ("solve", "encode", "cliques", "generate", "up", "worker", "produce", "status", "delete")
# The options of `solve` that take no value.
FLAGS = ("-q", "--quiet", "--json", "--strict", "--labels", "--header", "--no-header")
_QUESTIONS = ("-h", "--help", "--version")
_FORMULA = re.compile(rb"(?:\s*c.*\n)*+\s*p\s")
_FORMULA_NAME = re.compile(r"\.(cnf|dimacs|icnf|knf|wcnf|col|csv)(\.(gz|bz2|xz|lzma))?$", re.I)


class PlainSolve(NamedTuple):
    file: str
    proof: str | None
    quiet: bool
    has_timeout: bool


def with_command(words: list[str]) -> list[str]:
    """`amoflow FILE PROOF` is `amoflow solve FILE --proof PROOF`. FILE may be standard input."""
    if words and words[0] in (*COMMANDS, *_QUESTIONS):
        return words
    files, options = _split(words)
    if "--job" in dict(options):
        return ["solve", *words]
    if not files and (options or standard_input.has_data()) and not os.isatty(0):
        files = ["-"]
    if not files or (re.fullmatch(r"\w[-\w]*", files[0]) and not os.path.lexists(files[0])):
        return words  # The parser shows the help, or suggests a command.
    if len(files) == 2:
        _refuse_formula_as_proof(files[1])
        options.append(("--proof", files.pop()))
    spelled = [word for option in options for word in option if word is not None]
    return ["solve", *(f"./{f}" if f != "-" and f.startswith("-") else f for f in files), *spelled]


def plain_solve(words: list[str]) -> PlainSolve | None:
    """None if the words ask for anything that only the pipeline gives."""
    if words[:1] != ["solve"] or os.environ.get("AMOFLOW_REDIS_URL"):
        return None
    files, options = _split(words[1:])
    for name, value in options:
        is_long_enough = name == "--timeout" and re.fullmatch(
            r"[1-9][0-9]*(\.[0-9]*)?", value or ""
        )
        is_proof = name == "--proof" and value and value != "-"
        if not (is_long_enough or is_proof or (name in ("-q", "--quiet") and value is None)):
            return None
    given = dict(options)
    quiet = "-q" in given or "--quiet" in given
    if len(files) != 1:
        return None
    return PlainSolve(files[0], given.get("--proof"), quiet, "--timeout" in given)


def _split(words: list[str]) -> tuple[list[str], list[tuple[str, str | None]]]:
    files: list[str] = []
    options: list[tuple[str, str | None]] = []
    rest = iter(words)
    for word in rest:
        if word == "--":
            files += rest
        elif word == "-" or not word.startswith("-"):
            files.append(word)
        elif word in (*FLAGS, *_QUESTIONS):
            options.append((word, None))
        else:
            name, equals, value = word.partition("=")
            options.append((name, value if equals else next(rest, None)))
    return files, options


def _refuse_formula_as_proof(name: str) -> None:
    """`amoflow *.cnf` must not cost anyone their second file."""
    if not Path(name).is_file():
        return
    with Path(name).open("rb") as file:
        if _FORMULA_NAME.search(name) or _FORMULA.match(file.read(2**20)):
            print(f"amoflow: a proof would replace the formula {name!r}", file=sys.stderr)
            raise SystemExit(2)
