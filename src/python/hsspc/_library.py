"""libhsspc through ctypes, which releases the GIL for the length of each call."""

import ctypes
import threading
import weakref
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_int64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from . import __path__ as package_folders
from ._errors import from_status

MONITOR = ctypes.CFUNCTYPE(c_int, c_void_p, c_int64, c_double)

_ROWS = [c_int64, c_int64, c_void_p, c_void_p, c_void_p, c_int]
_TWO_VECTORS = [c_int64, c_void_p, c_void_p]
_BOTH_TYPES = ["", "_complex"]
_ALL_VARIANTS = ["", "_i64", "_complex", "_complex_i64"]

# The arguments that follow the handle, and the variants, of each function that is used.
SIGNATURES: dict[str, tuple[list[Any], list[str]]] = {
    "set_option": ([c_char_p, c_char_p], [""]),
    "set_matrix": (_ROWS, _ALL_VARIANTS),
    "set_matrix_csc": (_ROWS, _ALL_VARIANTS),
    "set_matrix_coo": (_ROWS, _ALL_VARIANTS),
    "set_values": ([c_int64, c_void_p], _BOTH_TYPES),
    "set_auxiliary": ([c_char_p, *_ROWS], _ALL_VARIANTS),
    "set_pressure": ([c_int64, c_void_p, c_int], ["_i64"]),
    "set_components": ([c_int64, c_void_p, c_int], ["_i64"]),
    "set_null_space": ([c_int64, c_int64, c_void_p], _BOTH_TYPES),
    "set_near_null_space": ([c_int64, c_int64, c_void_p], _BOTH_TYPES),
    "set_coordinates": ([c_int64, c_int64, c_void_p], [""]),
    "setup": ([], [""]),
    "apply": (_TWO_VECTORS, _BOTH_TYPES),
    "apply_transpose": (_TWO_VECTORS, _BOTH_TYPES),
    "solve_many": ([c_int64, c_int64, c_void_p, c_int64, c_void_p, c_int64], _BOTH_TYPES),
    "set_monitor": ([MONITOR, c_void_p], [""]),
    "view": ([POINTER(c_char_p)], [""]),
    "get_statistic": ([c_char_p, POINTER(c_double)], [""]),
    "get_history": ([POINTER(c_int64), POINTER(POINTER(c_double))], [""]),
    "save": ([c_char_p, c_int64, c_void_p], _BOTH_TYPES),
}


def find(name: str) -> Path | None:
    """A shared library of the package, whatever its ending on this system. An editable package has two folders."""
    return next((path for folder in package_folders for path in Path(folder).glob(f"lib/lib{name}.*")), None)


def _load() -> ctypes.CDLL:
    path = find("hsspc")
    if path is None:
        raise ImportError("these sources of hsspc lack the library; run `pip install .` at the top of its repository")
    library = ctypes.CDLL(str(path))
    for name, (arguments, variants) in SIGNATURES.items():
        for variant in variants:
            getattr(library, f"hsspc_{name}{variant}").argtypes = [c_void_p, *arguments]
    library.hsspc_last_error.restype = library.hsspc_version.restype = c_char_p
    return library


_library = _load()


def version() -> str:
    return str(_library.hsspc_version().decode())


class Handle:
    """An hsspc_pc that lives as long as this object."""

    def __init__(self) -> None:
        # What a call returns lasts only until the next, so other threads must wait until it has been read.
        self.lock = threading.RLock()
        self._pointer = c_void_p()
        if status := _library.hsspc_create(byref(self._pointer)):
            raise from_status(status, "could not create a handle")
        # At exit, other handlers may still want the preconditioner.
        weakref.finalize(self, _library.hsspc_destroy, byref(self._pointer)).atexit = False

    def call(self, name: str, *arguments: object) -> None:
        """Calls hsspc_NAME. Arrays must be contiguous and of the type that it takes."""
        passed = [argument.ctypes.data if isinstance(argument, np.ndarray) else argument for argument in arguments]
        with self.lock:
            if status := getattr(_library, f"hsspc_{name}")(self._pointer, *passed):
                raise from_status(status, _library.hsspc_last_error(self._pointer).decode())
