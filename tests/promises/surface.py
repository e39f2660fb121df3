"""A release's public surface as plain data. release-*.json holds what these gave on a release."""

import inspect
import json
import os
import shlex
import subprocess
import sys

import typer

import amoflow
from amoflow.cli.app import make_app


def options():
    """Each command with each spelling of each of its options, and the option's default."""

    def of(command, words):
        for option in command.params:
            yield from (
                [words, flag, str(option.default)] for flag in option.opts + option.secondary_opts
            )
        for name, inner in getattr(command, "commands", {}).items():
            yield from of(inner, f"{words} {name}")

    return list(of(typer.main.get_command(make_app()), "amoflow"))


def signatures():
    """Each public name's bases, and each parameter of what it lets a program call."""
    found = []
    for name in amoflow.__all__:
        member = getattr(amoflow, name)
        found += [[name, "is", base.__name__] for base in getattr(member, "__mro__", [])]
        methods = {f"{name}.{k}": v for k, v in vars(member).items() if callable(v) and k[0] != "_"}
        callables = {} if name.endswith("Error") else {name: member, **methods}
        for title, function in callables.items():
            for place, given in enumerate(inspect.signature(function).parameters.values()):
                passed = "by name" if given.kind is given.KEYWORD_ONLY else place
                default = "required" if given.default is given.empty else repr(given.default)
                found.append([title, given.name, passed, default])
    return found


def outcome(words, folder, url, command=(sys.executable, "-m", "amoflow")):
    """The exit code, and the fields of JSON output or else the text."""
    done = subprocess.run(
        ["bash", "-c", f"{shlex.join(command)} {words}"],
        cwd=folder,
        env={**os.environ, "AMOFLOW_REDIS_URL": url},
        capture_output=True,
        text=True,
    )
    if "--json" in words:
        return {"exit": done.returncode, "fields": sorted(set(_fields(json.loads(done.stdout))))}
    return {"exit": done.returncode, "stdout": done.stdout}


def _fields(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _fields(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _fields(inner, f"{path}[]")
    else:
        yield f"{path}: {type(value).__name__}"
