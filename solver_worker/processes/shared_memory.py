"""Arrays that a process and its children hold once between them, and messages that refer to them.

Pickle can leave an array's bytes out of its stream. Those that lie in a shared file travel as a
place in that file, and the receiver maps it read-only.
"""

from __future__ import annotations

import mmap
import os
import pickle
import socket
import weakref
from typing import Any, TypeVar

from amobus.system.temporary import NoRoom, temporary_file
from solver_worker.solvers._calls import Descriptor, buffer_address

T = TypeVar("T")

# Below this a copy is cheaper than a file, which takes two descriptors.
_PRIVATE_BYTES = 2**18
_LEAST_FILE_BYTES = 2**22
_MOST_FILES = 250  # That one message can carry.
_HEADER_BYTES = 8

_files: list[weakref.ref[_File]] = []


class _File(mmap.mmap):
    descriptor: Descriptor
    address: int

    @staticmethod
    def mapped(descriptor: Descriptor) -> _File:
        try:
            file = _File(descriptor.number, 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise MemoryError(error.strerror) from None
        file.descriptor, file.address = descriptor, buffer_address(memoryview(file))
        _files.append(weakref.ref(file, _files.remove))
        return file

    @staticmethod
    def new(size: int) -> _File:
        """It has no name, and takes room only where it is written."""
        memory = getattr(os, "memfd_create", None)  # On Linux.
        with os.fdopen(memory("amoflow"), "wb") if memory else temporary_file() as file:
            file.truncate(size)
            return _File.mapped(Descriptor(os.dup(file.fileno())))


class Arena:
    """Its files grow by half each, so there are few. One is freed with the last array in it."""

    def __init__(self) -> None:
        self._file: _File | None = None
        self._used = self._total = 0

    def share(self, value: T) -> T:
        """A copy with its arrays in shared files, as far as there is room for those."""
        buffers: list[pickle.PickleBuffer] = []
        stream = pickle.dumps(value, 5, buffer_callback=buffers.append)
        copy: T = pickle.loads(stream, buffers=[self._store(buffer.raw()) for buffer in buffers])
        return copy

    def _store(self, view: memoryview) -> memoryview:
        self._total += (size := len(view))
        if not size or self._total < _PRIVATE_BYTES or _place_of(view):
            return view
        try:
            if self._file is None or self._used + size > len(self._file):
                self._file = _File.new(max(size, self._total // 2, _LEAST_FILE_BYTES))
                self._used = 0
            if os.pwrite(self._file.descriptor.number, view, self._used) < size:
                return view
        except (OSError, MemoryError, NoRoom):
            return view
        start, self._used = self._used, self._used + size + -size % 8
        return memoryview(self._file)[start : start + size]


def send(channel: socket.socket, message: object) -> None:
    """The caller keeps the message until it is answered, as macOS demands of files in transit."""
    descriptors: dict[int, int] = {}
    places: list[tuple[int, int, int]] = []

    def is_copied(buffer: pickle.PickleBuffer) -> bool:
        if not (len(descriptors) < _MOST_FILES and (place := _place_of(view := buffer.raw()))):
            return True
        places.append((descriptors.setdefault(place[0], len(descriptors)), place[1], len(view)))
        return False

    stream = pickle.dumps(message, 5, buffer_callback=is_copied)
    data = pickle.dumps((stream, places), 5)
    socket.send_fds(channel, [len(data).to_bytes(_HEADER_BYTES)], list(descriptors))
    channel.sendall(data)


def receive(channel: socket.socket) -> Any:
    header, descriptors, _, _ = socket.recv_fds(channel, _HEADER_BYTES, _MOST_FILES)
    files = [memoryview(_File.mapped(descriptor)) for descriptor in [*map(Descriptor, descriptors)]]
    data = rest = memoryview(bytearray(int.from_bytes(header)))
    while rest and (count := channel.recv_into(rest)):
        rest = rest[count:]
    if rest or not header:
        raise EOFError
    stream, places = pickle.loads(data)
    return pickle.loads(stream, buffers=[files[n][at : at + size] for n, at, size in places])


def _place_of(view: memoryview) -> tuple[int, int] | None:
    """The descriptor of the file that it lies in, and where."""
    address = buffer_address(view)
    for reference in _files.copy() if len(view) else ():
        if (file := reference()) is not None and 0 <= address - file.address < len(file):
            return file.descriptor.number, address - file.address
    return None
