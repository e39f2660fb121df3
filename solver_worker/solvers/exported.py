"""The functions that PySAT's extension module happens to export.

Through them Kissat and CaDiCaL load arrays with no Python call for each clause, release the GIL,
and can be stopped. Nobody promises them, so they are found by name at run time, and opening.py
tries them out.
"""

from functools import cache
from typing import Any

import pysolvers

VERDICTS = {10: True, 20: False}


@cache
def exported(name: str, result: str, arguments: str) -> Any:
    """The types are p for a pointer, i for an int, s for text and v for none."""
    import ctypes

    types = {"p": ctypes.c_void_p, "i": ctypes.c_int, "s": ctypes.c_char_p, "v": None}
    function: Any = ctypes.CDLL(pysolvers.__file__)[name]
    function.restype, function.argtypes = types[result], [types[code] for code in arguments]
    function.address = ctypes.cast(function, ctypes.c_void_p).value
    return function
