"""Messages to and from msgpack, led by their dataclasses' annotations."""

import dataclasses
import re
import types
import typing
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, TypeVar

import msgpack
import numpy as np

from amobus.errors import DamagedJob
from amobus.formula.limits import MAX_INPUT_MESSAGE_BYTES
from amobus.formula.rows import Ints, Longs, Rows, Wholes, wholes
from amobus.wire.messages import FORMAT, KINDS, Cost, Input, Message

M = TypeVar("M", bound=Message)

_KIND_NAMES = {kind: name for name, kind in KINDS.items()}
_WHOLES = re.compile(r"(?:[0-9]{1,4100}+(?: |$))*+")  # Normalising adds a few digits.


def kind_of(message: Message) -> str:
    return _KIND_NAMES[type(message)]


def encode(message: Message) -> bytes:
    fields = {"format": FORMAT, "kind": kind_of(message), **_plain(message)}
    payload: bytes = msgpack.packb(fields, default=_plain)
    return payload


def decode(payload: bytes, expected: type[M], place: str) -> M:
    """The message, checked in full. `place` says in an error where it was stored."""
    try:
        if expected is Input and len(payload) > MAX_INPUT_MESSAGE_BYTES:
            raise ValueError(f"it is over the limit of {MAX_INPUT_MESSAGE_BYTES} bytes")
        fields = msgpack.unpackb(
            payload, max_array_len=2**16, max_map_len=2**8, object_pairs_hook=_map
        )
        if not isinstance(fields, dict):
            raise ValueError("it is not a map")
        version, name = fields.pop("format", None), fields.pop("kind", None)
        if type(version) is not int or version != FORMAT:
            raise ValueError(f"its format is {version!r:.40}, and this release reads {FORMAT}")
        kind = KINDS.get(name) if isinstance(name, str) else None
        if kind is None or not issubclass(kind, expected):
            raise ValueError(f"its kind {name!r:.40} does not belong there")
        message: M = _build(kind, fields, name)
        message.check()
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise DamagedJob(f"{place} is malformed: {str(error) or 'it is not msgpack'}") from None
    return message


def _map(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """A field's second value would otherwise replace its first in silence."""
    found = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"it has the field {key!r:.40} twice")
        found[key] = value
    return found


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.ascontiguousarray(value, "<i4").data
    fields = {field.name: getattr(value, field.name) for field in _fields(value.__class__)}
    for name, write in _writers(value.__class__).items():
        if fields[name] is not None:
            fields[name] = write(fields[name])
    return fields


@cache
def _writers(kind: type) -> dict[str, Callable[[Any], object]]:
    """For the fields whose values do not show how they travel."""
    by_type: dict[object, Callable[[Any], object]] = {Cost: str, Cost | None: str}
    by_type[Longs] = lambda array: np.ascontiguousarray(array, "<i8").data
    by_type[Wholes] = lambda array: " ".join(map(str, array.tolist()))
    return {name: by_type[hint] for name, hint in _annotations(kind).items() if hint in by_type}


_fields = cache(dataclasses.fields)


@cache
def _annotations(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind, include_extras=True)


def _build(kind: Any, value: Any, name: str) -> Any:
    if type(value) is kind or (kind is float and type(value) is int):
        return value
    if size := 4 if kind == Ints else 8 if kind == Longs else 0:
        if type(value) is not bytes or len(value) % size:
            raise ValueError(f"{name} is not a bin of int{8 * size} values")
        return np.frombuffer(value, f"<i{size}")
    if kind == Cost and type(value) is str and re.fullmatch("[0-9]{1,40}", value):
        return int(value)
    if kind == Wholes:
        if type(value) is not str or not _WHOLES.fullmatch(value):
            raise ValueError(f"{name} is not a text of whole numbers from 0 on")
        return wholes(map(int, value.split()))
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        return None if value is None else _build(typing.get_args(kind)[0], value, name)
    if typing.get_origin(kind) is tuple and type(value) is list:
        return tuple(_build(typing.get_args(kind)[0], item, name) for item in value)
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind) and type(value) is dict):
        raise ValueError(f"{name} has the wrong type")
    annotations = _annotations(kind)
    for key in value:
        # A misspelt field would otherwise drop clauses in silence.
        if key not in annotations:
            raise ValueError(f"{name} has an unknown field {key!r:.40}")
    built = kind(**{key: _build(annotations[key], item, key) for key, item in value.items()})
    if isinstance(built, Rows) and not built.consistent():
        raise ValueError(f"the sizes of {name} do not add up to its literals")
    return built
