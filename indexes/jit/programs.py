"""A compiled kernel as object code, and linking that into this process. It needs no numba."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm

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


@functools.cache
def _linker() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    linker._owned = True  # Never freed: a thread may be in a kernel while Python exits.
    return linker


def link(program: Program) -> Callable[..., Any]:
    """For one thread at a time, and once for each symbol."""
    for name in program.imports:
        if (found := getattr(ctypes.pythonapi, name, None)) is not None:
            llvm.add_symbol(name, ctypes.cast(found, ctypes.c_void_p).value)
    _linker().add_object_file(llvm.ObjectFileRef.from_data(program.code))
    _linker().finalize_object()
    address = _linker().get_function_address(program.symbol)
    _definitions.append(_MethodDefinition(b"kernel", address, _VARARGS_AND_KEYWORDS, None))
    function: Callable[..., Any] = _new_function(ctypes.addressof(_definitions[-1]), None, None)
    return function
