"""The subcommands of `amoflow`."""

from typing import Annotated

import typer

from amoflow.cli.commands import cliques, encode, generate, produce, solve, status, workers

app = typer.Typer(
    help="Finds the at-most-one constraints hidden in a SAT formula's mutexes, and uses them.\n\n"
    "With no command, `amoflow FILE [PROOF]` and `amoflow < FILE` solve, as any SAT solver does.",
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
