"""A first look at the command line, which is over before a parser could be imported."""

import contextlib
import os
import re
import sys
from pathlib import Path

from amobus.errors import InputError
from amoflow.output.files import NAME_END, PACKINGS
from producers.source import Source, has_standard_input

# Each with the module in `commands` that has it.
COMMANDS = {
    **{name: name for name in ("solve", "encode", "cliques", "generate")},
    **dict.fromkeys(("up", "worker"), "workers"),
    "produce": "produce",
    "submit": "solve",
    **dict.fromkeys(("result", "cancel"), "result"),
    **dict.fromkeys(("status", "withdraw", "delete"), "status"),
}
# Flags of Kissat or CaDiCaL that ask for what `solve` does anyway, or only tune those solvers.
IDLE_FLAGS = (
    *("--no-binary", "-f", "--force", "-s", "--statistics", "-v", "--verbose"),
    *("--sat", "--unsat", "--default", "--no-color", "--no-colors"),
)
# The parser takes these spellings too.
QUIET = ("--quiet", "-q")
NO_WITNESS = ("--no-witness", "-n")
TIMEOUT = ("--timeout", "--time", "-t")
_INPUT_FLAGS = ("--strict", "--relaxed", "--labels", "--header", "--no-header")
FLAGS = (
    *QUIET,
    *NO_WITNESS,
    *IDLE_FLAGS,
    *_INPUT_FLAGS,
    "--json",
    "--follow",
)  # They take no value.
# Those solvers also take a flag as NAME=VALUE.
_SPELLED_OUT = {
    **dict.fromkeys(("--binary=false", "--binary=0"), "--no-binary"),
    **dict.fromkeys(("--witness=false", "--witness=0"), "-n"),
    **dict.fromkeys(("--quiet=true", "--quiet=1"), "-q"),
}
_QUESTIONS = ("-h", "--help", "--version")
_PROOF_NAME = re.compile(r"(proof(\.(out|txt))?|\.(drat|drup|d?sr))" + NAME_END, re.IGNORECASE)
_OPTIMISED_NAME = re.compile(r"\.(wcnf|opb|wbo)" + NAME_END, re.IGNORECASE)
_PROOF_ENDS_BYTES = 64
# Text that starts with a step and ends in the empty clause.
_PROOF_ENDS = re.compile(rb"(?:[-d0-9].*\n)?0\s*", re.DOTALL)


def with_command(words: list[str]) -> list[str]:
    """`amoflow FILE PROOF` is `amoflow solve FILE --proof PROOF`. FILE may be standard input."""
    if words and words[0] in (*COMMANDS, *_QUESTIONS):
        return words
    files, options = _split(words)
    if "--job" in dict(options):
        return ["solve", *words]
    if not files and not os.isatty(0) and (options or has_standard_input()):
        files = ["-"]
    if not files or (re.fullmatch(r"\w[-\w]*", files[0]) and not os.path.lexists(files[0])):
        return words  # The parser shows the help, or suggests a command.
    if len(files) == 2:
        _spare_other_files(Path(files[1]))
        options.append(("--proof", files.pop()))
    spelled = [word for option in options for word in option if word is not None]
    return ["solve", *(f"./{f}" if f != "-" and f.startswith("-") else f for f in files), *spelled]


def may_minimise(file: str | None, format: str | None) -> bool:
    """As far as that is known before it is read."""
    return format in ("wcnf", "opb") if format else bool(_OPTIMISED_NAME.search(file or ""))


def first_look(words: list[str]) -> tuple[str, dict[str, str | None]]:
    """The file and the options, if the command is `solve`."""
    is_other = words and words[0] in COMMANDS and words[0] != "solve"
    files, options = _split([] if is_other else words[words[:1] == ["solve"] :])
    return next(iter(files), ""), dict(options)


def _split(words: list[str]) -> tuple[list[str], list[tuple[str, str | None]]]:
    files: list[str] = []
    options: list[tuple[str, str | None]] = []
    rest = iter(words)
    for word in rest:
        if word == "--":
            files += rest
        elif word == "-" or not word.startswith("-"):
            files.append(word)
        elif word in (*FLAGS, *_QUESTIONS, *_SPELLED_OUT) or re.fullmatch("-[fnqsv]+", word):
            options.append((_SPELLED_OUT.get(word, word), None))
        elif re.match("-t[0-9.]", word):
            options.append(("-t", word[2:]))
        else:
            name, equals, value = word.partition("=")
            options.append((name, value if equals else next(rest, None)))
    return files, options


def _spare_other_files(proof: Path) -> None:
    """`amoflow *.cnf` must not cost anyone their second file."""
    if not proof.is_file() or _PROOF_NAME.search(proof.name):
        return
    ends = _ends_of(proof)
    if ends and not _PROOF_ENDS.fullmatch(ends):
        problem = f"{str(proof)!r} exists and is no proof; only --proof replaces such a file"
        print(f"amoflow: {problem}", file=sys.stderr)
        raise SystemExit(2)


def _ends_of(path: Path) -> bytes:
    """Its first and last bytes, unpacked if it has the name of an output that is packed."""
    if path.suffix.lower() in PACKINGS:
        ends = b""
        with contextlib.suppress(InputError), Source(str(path.absolute())) as source:
            for block in source.blocks():
                ends += block
                ends = ends[:_PROOF_ENDS_BYTES] + ends[_PROOF_ENDS_BYTES:][-_PROOF_ENDS_BYTES:]
            return ends
    with path.open("rb") as file:
        ends = file.read(_PROOF_ENDS_BYTES)
        file.seek(max(len(ends), path.stat().st_size - _PROOF_ENDS_BYTES))
        return ends + file.read()
