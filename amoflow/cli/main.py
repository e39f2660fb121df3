"""The `amoflow` command and its exit codes. It imports only what a call needs."""

import contextlib
import gc
import os
import sys
from typing import NoReturn

from amoflow.cli import signals, streams
from amoflow.shadowing import refuse_shadows

# With these the first solver would only be thrown away.
_OTHER_RACES = ("--strategy", "--encoding", "--proof", "--seed", "--redis")
_URL = "AMOFLOW_REDIS_URL"
_BYTES_FOR_HUGE_PAGES = 2**18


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
    from amoflow.cli import arguments, verdicts
    from amoflow.output.files import overlap

    file, options = arguments.first_look(given)
    _restart_for_huge_pages(file)
    minimises = arguments.may_minimise(file, options.get("--format"))

    def expect_answer(proof: str | None) -> None:
        proof = None if overlap(file, {"proof": proof}) else proof
        verdicts.expect(lambda: verdicts.bare_unknown("--json" in given, proof, minimises))

    if minimises:
        expect_answer(None)
    signals.install()
    words = arguments.with_command(given)
    with contextlib.ExitStack() as cleanup:
        first = None
        if words[:1] == ["solve"]:
            file, options = arguments.first_look(words)
            streams.excuse_closed_output()
            expect_answer(options.get("--proof"))
            is_usual = options.keys().isdisjoint(_OTHER_RACES) and not os.environ.get(_URL)
            if is_usual and not minimises and os.path.isfile(file):  # noqa: PTH113
                from amoflow.local.first_solver import FirstSolver

                first = cleanup.enter_context(contextlib.closing(FirstSolver(file)))
        from amoflow.cli.app import make_app

        make_app(*words[:1])(words, prog_name="amoflow", obj=first)
    return 1


def _restart_for_huge_pages(file: str) -> None:
    """Only a new process can ask for them, and on a large file they repay its start."""
    from amobus.system.heap import HUGE_PAGES

    with contextlib.suppress(OSError, ValueError):
        is_large = os.stat(file).st_size > _BYTES_FOR_HUGE_PAGES  # noqa: PTH116
        can_ask = sys.platform == "linux" and HUGE_PAGES.keys().isdisjoint(os.environ)
        if is_large and can_ask and sys.__stdout__:  # A closed one would then look open.
            os.execve(sys.executable, sys.orig_argv, os.environ | HUGE_PAGES)
