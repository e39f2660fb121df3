"""The `amoflow` command: its subcommands, its exit codes and its signals."""

import contextlib
import gc
import os
import signal
import sys
from typing import Annotated, NoReturn

# Nothing here multiplies matrices, and starting the library's threads takes time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The imports make many objects and little garbage.
gc.set_threshold(200_000)

from amoflow.shadowing import refuse_shadows

try:
    refuse_shadows()
except ImportError as shadowed:
    sys.exit(f"amoflow: {shadowed}")

import typer

from amobus.errors import AmoflowError
from amobus.system.resources import out_of_memory
from amoflow.cli import ulimits
from amoflow.cli.commands import cliques, encode, generate, produce, solve, status, workers
from amoflow.output.showing import printable

app = typer.Typer(
    help="Finds the at-most-one constraints hidden in a SAT formula's mutexes, and uses them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (solve.solve, encode.encode, cliques.cliques):
    app.command()(command)
app.add_typer(generate.app, name="generate")
for service_command in (workers.up, workers.worker, produce.produce, status.status, status.delete):
    app.command()(service_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"amoflow {version('amoflow')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def _end(number: int, _frame: object) -> NoReturn:
    # A second signal must not interrupt the cleaning up.
    for ending in _ENDING_SIGNALS:
        signal.signal(ending, lambda *_: None)
    raise SystemExit(128 + number)


def main() -> NoReturn:
    for ending in _ENDING_SIGNALS:
        if ending == signal.SIGINT or signal.getsignal(ending) != signal.SIG_IGN:  # As by nohup.
            signal.signal(ending, _end)
    ulimits.spare_address_space()
    code = 1
    try:
        app(prog_name="amoflow")
    except SystemExit as ended:
        code = int(ended.code or 0)
    except (AmoflowError, OSError) as error:
        print(f"amoflow: {printable(str(error))}", file=sys.stderr)
    except MemoryError:
        print(f"amoflow: {out_of_memory()}", file=sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    # All is cleaned up by now, and freeing a large graph piece by piece would only take time.
    os._exit(code)
