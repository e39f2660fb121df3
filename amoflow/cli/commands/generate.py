"""`amoflow generate`"""

from typing import Annotated

import typer

from amoflow.cli import terminal
from producers import generators

app = typer.Typer(help="Print a formula of a well-known family, as DIMACS.", no_args_is_help=True)

Shuffle = Annotated[bool, typer.Option("--shuffle", help="Put the clauses in random order.")]
Scramble = Annotated[
    bool, typer.Option("--scramble", help="Shuffle, rename the variables and flip their signs.")
]
Seed = Annotated[int, typer.Option(metavar="S", min=0, help="The same seed gives the same file.")]


@app.command()
def pigeonhole(
    holes: Annotated[int, typer.Option(metavar="H", min=1, help="For H + 1 pigeons.")],
    shuffle: Shuffle = False,
    scramble: Scramble = False,
    seed: Seed = 0,
) -> None:
    """One pigeon too many: unsatisfiable."""
    _print(generators.pigeonhole(holes), shuffle, scramble, seed)


@app.command()
def latin(
    order: Annotated[int, typer.Option(metavar="N", min=1, help="The number of rows.")],
    shuffle: Shuffle = False,
    scramble: Scramble = False,
    seed: Seed = 0,
) -> None:
    """An empty Latin square: satisfiable."""
    _print(generators.latin(order), shuffle, scramble, seed)


@app.command()
def mutex_net(
    variables: Annotated[int, typer.Option(metavar="N", min=1, help="How many variables.")],
    group_size: Annotated[int, typer.Option(metavar="D", min=1, help="Variables in a group.")],
    probability: Annotated[float, typer.Option(metavar="P", min=0, max=1, help="Of each mutex.")],
    hidden: Annotated[
        bool, typer.Option("--hidden", help="Make each group a clique instead of a clause.")
    ] = False,
    shuffle: Shuffle = False,
    scramble: Scramble = False,
    seed: Seed = 0,
) -> None:
    """Random mutexes, and a clause for each group."""
    formula = generators.mutex_net(variables, group_size, probability, seed, hidden)
    _print(formula, shuffle, scramble, seed)


def _print(formula: generators.Formula, shuffle: bool, scramble: bool, seed: int) -> None:
    if scramble:
        formula = formula.scrambled(seed)
    elif shuffle:
        formula = formula.shuffled(seed)
    terminal.emit(formula.dimacs())
