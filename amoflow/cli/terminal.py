"""What the commands print: results on stdout, and progress, warnings and logs on stderr."""

import contextlib
import json
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator

from amoflow.output.showing import printable

_JSON = json.JSONEncoder(ensure_ascii=False, check_circular=False)


def emit(blocks: Iterable[bytes]) -> None:
    with ending_on_closed_pipe():
        sys.stdout.buffer.writelines(blocks)
        sys.stdout.buffer.flush()


def emit_lines(lines: Iterable[str]) -> None:
    emit(line.encode(errors="backslashreplace") + b"\n" for line in lines)


def emit_json(value: object) -> None:
    emit_lines([_JSON.encode(value)])


@contextlib.contextmanager
def ending_on_closed_pipe() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(128 + signal.SIGPIPE) from None


def shows_progress(quiet: bool) -> bool:
    return not quiet and sys.stderr.isatty()


@contextlib.contextmanager
def progress(quiet: bool) -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal, with a text that the caller updates."""
    if not shows_progress(quiet):
        yield lambda text: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        task = display.add_task("starting")
        yield lambda text: display.update(task, description=text)


class _Stderr(logging.Handler):
    """Looks the stream up each time, since a spinner replaces it while it runs."""

    def __init__(self, line: Callable[[logging.LogRecord], str]) -> None:
        super().__init__()
        self._line = line

    def emit(self, record: logging.LogRecord) -> None:
        sys.stderr.write(printable(self._line(record)) + "\n")


def show_warnings() -> None:
    _log_with(lambda record: f"amoflow: warning: {record.getMessage()}", logging.WARNING)


def show_events(stage: str, log_format: str) -> None:
    """One line an event, for a long-running process."""

    def line(record: logging.LogRecord) -> str:
        moment = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        level, event = record.levelname.lower(), record.getMessage()
        job = getattr(record, "job", None)
        if log_format == "json":
            fields = {"time": moment, "level": level, "stage": stage, "job": job, "event": event}
            return json.dumps(fields)
        name = "-" if job is None else json.dumps(job, ensure_ascii=False)
        return f"{moment} {level} stage={stage} job={name} {event}"

    _log_with(line, logging.INFO)


def _log_with(line: Callable[[logging.LogRecord], str], level: int) -> None:
    logger = logging.getLogger("amoflow")
    logger.handlers, logger.propagate = [_Stderr(line)], False
    logger.setLevel(level)
