"""The options that several commands share."""

import codecs
import math
from collections.abc import Callable, Collection
from typing import Annotated, Any

import typer

from amobus.errors import InputError
from amobus.wire.messages import Request
from amoflow.cli.arguments import NO_WITNESS, QUIET, TIMEOUT
from amoflow.output.files import overlap
from amoflow.output.showing import printable
from clusterer.detectors import DETECTORS
from encoder_worker.batching import ENCODING_NAMES
from producers.formats import FORMATS


def one_of(choices: Collection[str]) -> Callable[[str | None], str | None]:
    def check(given: str | None) -> str | None:
        if given is not None and given not in choices:
            raise typer.BadParameter(f"{given!r} is not one of {', '.join(choices)}.")
        return given

    return check


def seconds_within(least: float, most: float) -> Callable[[float | None], float | None]:
    """Unlike `min` and `max`, it refuses NaN."""

    def check(given: float | None) -> float | None:
        if given is not None and not least <= given <= most:
            raise typer.BadParameter(f"give {least:,} to {most:,} seconds, not {given}.")
        return given

    return check


def choice(flag: str, choices: Collection[str], purpose: str) -> Any:
    described = f"{purpose}: {', '.join(choices)}."
    return typer.Option(flag, metavar="NAME", callback=one_of(choices), help=described)


def timeout(purpose: str) -> Any:
    within = seconds_within(0, math.inf)
    return typer.Option(*TIMEOUT, metavar="SECONDS", callback=within, help=purpose)


def request_from(make: Callable[..., Request], *choices: Any) -> Request:
    """Choices that do not go together are wrong usage, not bad input."""
    try:
        return make(*choices)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


def keep_apart(source: str | None, outputs: dict[str, str | None], may_rewrite: str = "") -> None:
    if problem := overlap(source, outputs, may_rewrite):
        raise typer.BadParameter(printable(problem))


def _text_encoding(name: str | None) -> str | None:
    if name is not None:
        try:
            "".encode(name)
            codecs.getincrementaldecoder(name)
        except (LookupError, ValueError):
            examples = "such as utf-8, cp1252 or shift_jis"
            raise typer.BadParameter(f"{name!r} is not a text encoding, {examples}.") from None
    return name


def _none_unless_given(context: typer.Context, given: bool) -> bool | None:
    """The default is neither strict nor relaxed."""
    source = context.get_parameter_source("strict")
    return given if source and source.name != "DEFAULT" else None


def _redis(purpose: str) -> Any:
    return typer.Option("--redis", metavar="URL", envvar="AMOFLOW_REDIS_URL", help=purpose)


File = Annotated[
    str | None,
    typer.Argument(metavar="FILE", help="The input, or - for standard input.", show_default=False),
]
JobName = Annotated[
    str | None, typer.Option("--job", metavar="NAME", help="Use this job instead of a file.")
]
RequiredJob = Annotated[str, typer.Option("--job", metavar="NAME", help="The job's name.")]
Redis = Annotated[str | None, _redis("Use the service at this URL, not this machine.")]
RequiredRedis = Annotated[str, _redis("The server, such as the one that `amoflow up` prints.")]
Detector = Annotated[str, choice("--detector", DETECTORS, "How cliques are found")]
Encoding = Annotated[str, choice("--encoding", ENCODING_NAMES, "What replaces a clique")]
MinClique = Annotated[
    int | None, typer.Option(metavar="K", min=2, help="The smallest clique to substitute.")
]
Format = Annotated[str | None, choice("--format", FORMATS, "The input's format, if guessed wrong")]
HeaderRow = Annotated[
    bool | None,
    typer.Option("--header/--no-header", help="Whether an edge list starts with a header row."),
]
InputEncoding = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", callback=_text_encoding, help="The input's text encoding, such as cp1251."
    ),
]
Labels = Annotated[
    bool, typer.Option("--labels", help="Take every id of an edge list as a name, as it is typed.")
]
Strict = Annotated[
    bool | None,
    typer.Option(
        "--strict/--relaxed",
        callback=_none_unless_given,
        show_default=False,
        help="Refuse a file that is doubtful, or accept one that is shorter than its header says.",
    ),
]
NoWitness = Annotated[bool, typer.Option(*NO_WITNESS, help="Print no model.")]
Quiet = Annotated[bool, typer.Option(*QUIET, help="No progress and no summary.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead.")]
