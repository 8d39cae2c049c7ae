"""A compiled kernel as object code, and linking that into this process. It needs no numba."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

from indexes.jit import llvm

_VARARGS_AND_KEYWORDS = 3


class Program(NamedTuple):
    symbol: str  # Of its one function, which Python calls.
    imports: list[str]
    numba_version: str
    code: bytes

    @property
    def needs_numba(self) -> bool:
        """One that raises or prints calls numba's runtime. Any other calls Python's alone."""
        return not all(hasattr(ctypes.pythonapi, name) for name in self.imports)

    def fits_numba(self) -> bool:
        if not self.needs_numba:
            return True
        from indexes.jit.lowering import numba_internals

        numba_internals.refresh()
        return bool(numba_internals.numba.__version__ == self.numba_version)


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


_new_function = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)
_definitions: list[_MethodDefinition] = []  # They must outlive their functions.


def link(program: Program) -> Callable[..., Any]:
    """For one thread at a time, and once for each symbol."""
    imports = {
        name: ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p)
        for name in program.imports
        if hasattr(ctypes.pythonapi, name)
    }
    address = llvm.link(program.code, program.symbol, imports)
    _definitions.append(_MethodDefinition(b"kernel", address, _VARARGS_AND_KEYWORDS, None))
    function: Callable[..., Any] = _new_function(ctypes.addressof(_definitions[-1]), None, None)
    return function
