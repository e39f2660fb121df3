"""Answers an easy file in the time that the pipeline takes to import.

A child process tries it, since nothing else is sure to stop a solver at once. This process
imports meanwhile, so a hard file loses next to nothing.
"""

import contextlib
import importlib
import marshal
import os
import re
import select
import signal
import time
from pathlib import Path
from typing import NoReturn

from amoflow.cli import verdicts
from amoflow.cli.arguments import PlainSolve
from producers import standard_input
from solver_worker import tuning

_ORPHAN_SECONDS = 5
_IMPORTS = (
    "amobus.wire.messages",
    "amoflow.cli.commands.solve",
    "amoflow.cli.answering",
    "amoflow.hosting.embedded",
)
# Other formats are left unread, since iCNF wants answers before its end.
_MAY_BE_DIMACS = re.compile(rb"(?:\s*c.*\n)*+\s*(?:p\s+cnf\s|.*\Z)")

_Reply = tuple[int, bytes, bytes]  # The exit code, the output and the proof.


def answer(call: PlainSolve) -> int | None:
    """The exit code, or None if the file is left to the pipeline."""
    from amoflow.output import files

    if files.overlap(call.file, {"answer": "-", "proof": files.unless_standard_output(call.proof)}):
        return None
    try:
        reply = _from_a_child(call) if _is_small(call) else None
    except OSError:
        return None  # The pipeline's reader says what is wrong, if anything is.
    if reply is None:
        return None
    from amoflow.cli import terminal

    code, output, proof = reply
    if call.proof:
        terminal.show_warnings()
        with files.proof_file(call.proof) as file:
            if not proof:
                files.remove_earlier(call.proof)
                raise files.Unwanted
            file.write(proof)
    verdicts.expect(None)
    terminal.emit([output])
    return code


def _is_small(call: PlainSolve) -> bool:
    most, wait = tuning.SHORT_WAY_BYTES, tuning.SHORT_WAY_HEAD_START
    if call.file != "-":
        return Path(call.file).is_file() and Path(call.file).stat().st_size <= most
    ahead = standard_input.ahead
    deadline = time.monotonic() + (wait if call.has_timeout else tuning.SHORT_WAY_PIPE_WAIT)
    while not os.isatty(0) and len(ahead) <= most and _MAY_BE_DIMACS.match(ahead):
        more = standard_input.read_ahead(wait)
        if more is None and not call.has_timeout:
            importlib.import_module(_IMPORTS[-1])
            more = standard_input.read_ahead(max(0, deadline - time.monotonic()))
        if not more or time.monotonic() > deadline:
            return more is False
    return False


def _from_a_child(call: PlainSolve) -> _Reply | None:
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as replies:
        if (child := os.fork()) == 0:
            _be_the_child(call, writing)
        try:
            os.close(writing)
            importlib.import_module("amoflow.cli.terminal")
            is_done = select.select([replies], [], [], tuning.SHORT_WAY_HEAD_START)[0]
            for module in _IMPORTS:
                if not is_done:
                    importlib.import_module(module)
                    is_done = select.select([replies], [], [], 0)[0]
            reply: _Reply | None = marshal.loads(replies.read()) if is_done else None
            return reply
        except EOFError:
            return None
        finally:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _be_the_child(call: PlainSolve, pipe: int) -> NoReturn:
    try:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_ORPHAN_SECONDS)
        from amoflow.cli.easy import solve

        with os.fdopen(pipe, "wb") as replies:
            marshal.dump(solve(call, tuning.SHORT_WAY_BYTES), replies)
    finally:
        os._exit(0)
