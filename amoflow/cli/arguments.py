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
_PROOF_NAME = re.compile(r"proof(\.(out|txt))?$|\.(drat|drup)$", re.IGNORECASE)
_PROOF_ENDS_BYTES = 64
# Text that starts with a step and ends in the empty clause.
_PROOF_ENDS = re.compile(rb"(?:[-d0-9].*\n)?0\s*", re.DOTALL)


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
    if not files and not os.isatty(0) and (options or standard_input.has_data()):
        files = ["-"]
    if not files or (re.fullmatch(r"\w[-\w]*", files[0]) and not os.path.lexists(files[0])):
        return words  # The parser shows the help, or suggests a command.
    if len(files) == 2:
        _spare_other_files(Path(files[1]))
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


def _spare_other_files(proof: Path) -> None:
    """`amoflow *.cnf` must not cost anyone their second file."""
    if not proof.is_file() or _PROOF_NAME.search(proof.name):
        return
    with proof.open("rb") as file:
        ends = file.read(_PROOF_ENDS_BYTES)
        file.seek(max(len(ends), proof.stat().st_size - _PROOF_ENDS_BYTES))
        ends += file.read()
    if ends and not _PROOF_ENDS.fullmatch(ends):
        problem = f"{str(proof)!r} exists and is no proof; only --proof replaces such a file"
        print(f"amoflow: {problem}", file=sys.stderr)
        raise SystemExit(2)
