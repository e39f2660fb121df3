"""The subcommands of `amoflow`."""

import importlib
from typing import Annotated

import typer

from amoflow.cli.arguments import COMMANDS


def make_app(called: str = "") -> typer.Typer:
    """With only the command that is called, if that is one: the others take time to import."""
    app = typer.Typer(
        help="Solves SAT and MaxSAT optimisation problems that are full of pairwise exclusions, by "
        "finding the at-most-one constraints hidden among them."
        "\n\nWith no command, `amoflow FILE [PROOF]` and `amoflow < FILE` solve, as any SAT solver "
        "does.",
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in [called] if called in COMMANDS else COMMANDS:
        module = importlib.import_module(f"amoflow.cli.commands.{COMMANDS[name]}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command()(getattr(module, name))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"amoflow {version('amoflow')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass
