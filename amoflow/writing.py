"""Writes re-encoded formulas, and files that appear whole or not at all."""

import contextlib
import itertools
import json
import os
import secrets
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from amobus.errors import InputError
from amobus.rows import Rows
from amobus.text import lines
from amoflow.client import Findings
from solver_worker.assembly import Instances, Variables


class Unwanted(Exception):
    """Raised inside `whole_file` to leave no file, and no error."""


@contextlib.contextmanager
def whole_file(path: str) -> Iterator[BinaryIO]:
    """Any earlier file stays until the new one is complete. "-" is standard output."""
    target = Path(os.path.realpath(path))
    if path == "-" or _is_standard_output(path):
        with contextlib.suppress(Unwanted):
            yield sys.stdout.buffer
        return
    # A device or a pipe must be written to, not replaced.
    in_place = Path(path).exists() and not target.is_file()
    partial = Path(path) if in_place else target.with_name(f".amoflow-{secrets.token_hex(6)}.part")
    try:
        with contextlib.suppress(Unwanted):
            with partial.open("wb" if in_place else "xb") as file:
                yield file
            if not in_place:
                partial.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None
    finally:
        if not in_place:
            with contextlib.suppress(OSError):
                partial.unlink()


def _is_standard_output(path: str) -> bool:
    """Such as /dev/stdout: to replace the file behind it would lose what else is written there."""
    try:
        return os.path.samestat(Path(path).stat(), os.fstat(1))
    except OSError:
        return False


def label_comments(labels: Sequence[str] | None) -> Iterator[bytes]:
    for variable, label in enumerate(labels or (), 1):
        yield f"c label {variable} {shown(label)}\n".encode()


def shown(label: str) -> str:
    """As given, unless it would not read back as one word."""
    plain = label.isprintable() and " " not in label and not label.startswith('"')
    return label if plain else json.dumps(label, ensure_ascii=not label.isprintable())


def dimacs(findings: Findings, variables: Variables, bound: list[Instances]) -> Iterator[bytes]:
    last = findings.statistics.variables + findings.reencoding.auxiliaries
    yield b"p cnf %d %d\n" % (last, findings.statistics.clauses_after)
    for rows in itertools.chain(findings.clauses, findings.reencoding.clauses(variables, bound)):
        yield from lines(rows)


def knf(findings: Findings, min_clique: int) -> tuple[int, Iterable[bytes]]:
    """The number of lines and the text. At most one of m is at least m-1 of their negations."""
    cliques, clauses = [], list(findings.clauses)
    for part in findings.pieces:
        smallest = 2 if part.event.declared else min_clique
        native = part.live & (part.event.cliques.sizes >= smallest)
        cliques.append(part.event.cliques.select(native))
        clauses.append(Rows.uniform(-part.owned_pairs(part.live & ~native), 2))
    count = sum(map(len, cliques + clauses))
    constraints = (
        lines(Rows.uniform(-matrix, size), b"k %d " % (size - 1))
        for size, matrix in Rows.join(cliques).by_size()
    )
    header = b"p knf %d %d\n" % (findings.statistics.variables, count)
    return count, itertools.chain([header], *map(lines, clauses), *constraints)
