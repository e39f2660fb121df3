"""The `amoflow` command and its exit codes. It imports only what a call needs."""

import contextlib
import gc
import os
import sys
from typing import NoReturn

from amoflow.cli import signals, streams
from amoflow.shadowing import refuse_shadows


def main() -> NoReturn:
    streams.mend()
    signals.hold()
    try:
        refuse_shadows()
    except ImportError as shadowed:
        sys.exit(f"amoflow: {shadowed}")
    if not hasattr(os, "fork"):
        sys.exit("amoflow: the command needs Linux, macOS or WSL")
    # Nothing here multiplies matrices, and starting the library's threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # The imports make many objects and little garbage.
    code = _exit_code()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    # All is cleaned up by now, and freeing a large graph piece by piece would only take time.
    os._exit(code)


def _exit_code() -> int:
    from amobus.errors import AmoflowError
    from amobus.system import resources
    from amoflow.cli import verdicts
    from amoflow.output.showing import printable

    try:
        with signals.receiving(signals.Signalled):
            return _run(sys.argv[1:])
    except SystemExit as ended:
        code = int(ended.code or 0)
        given = verdicts.give_up(code) if isinstance(ended, signals.Signalled) else None
        return code if given is None else given
    except Exception as error:
        if resources.is_at_memory_ulimit(error):
            print(f"amoflow: this process {resources.out_of_memory()}", file=sys.stderr)
            return 1 if (given := verdicts.give_up(0)) is None else given
        if not isinstance(error, AmoflowError | OSError | MemoryError):
            raise
        cause = resources.out_of_memory() if isinstance(error, MemoryError) else str(error)
        print(f"amoflow: {printable(cause)}", file=sys.stderr)
        return 1


def _run(given: list[str]) -> int:
    from amoflow.cli import arguments, quick, verdicts

    def expect_answer(proof: str | None) -> None:
        verdicts.expect(lambda: verdicts.bare_unknown("--json" in given, proof, minimises))

    if minimises := arguments.solves_wcnf(given):
        expect_answer(None)
    signals.install()
    words = arguments.with_command(given)
    if words[:1] == ["solve"]:
        streams.excuse_closed_output()
        expect_answer(arguments.proof_of(words))
    if (call := arguments.plain_solve(words)) and (code := quick.answer(call)):
        return code
    from amoflow.cli import ulimits
    from amoflow.cli.app import make_app

    ulimits.spare_address_space()
    make_app(*words[:1])(words, prog_name="amoflow")
    return 1
