"""What running a compiled kernel needs of LLVM: this machine's CPU, and a linker.

These are the C functions of llvmlite's library, whose version numba's bounds. Its Python layer
takes a quarter of numpy's time to import, and every command would wait for that.
"""

import ctypes
import functools
import os
import platform
from collections.abc import Mapping
from typing import Any

import llvmlite.utils

_FOLDER = os.path.join(os.path.dirname(llvmlite.__file__), "binding")
_library = ctypes.PyDLL(os.path.join(_FOLDER, llvmlite.utils.get_library_name()))


def _call(name: str, *arguments: Any) -> ctypes.c_void_p:
    function = _library[f"LLVMPY_{name}"]
    function.restype = ctypes.c_void_p
    return ctypes.c_void_p(function(*arguments))


def _text(name: str) -> str:
    written = ctypes.c_char_p()
    _call(name, ctypes.byref(written))
    return (written.value or b"").decode()


def _made(name: str, *arguments: Any) -> ctypes.c_void_p:
    error = ctypes.c_char_p()
    if not (made := _call(name, *arguments, ctypes.byref(error))):
        raise RuntimeError(f"LLVM cannot link here: {error.value!r}")
    return made


def triple() -> str:
    return _text("GetProcessTriple")


def cpu_name() -> str:
    return _text("GetHostCPUName")


@functools.cache
def cpu_features() -> frozenset[str]:
    listed = _text("GetHostCPUFeatures").split(",")
    return frozenset(each[1:] for each in listed if each.startswith("+"))


@functools.cache
def _linker() -> ctypes.c_void_p:
    """Never freed, since a thread may be in a kernel while Python exits."""
    _call("InitializeNativeTarget")
    _call("InitializeNativeAsmPrinter")
    name = triple().encode()
    target = _made("GetTargetFromTriple", name)
    # As llvmlite's `create_target_machine(jit=True)` and `create_mcjit_compiler` have them.
    name += b"-elf" * (os.name == "nt")
    machine = _call(
        "CreateTargetMachine", target, name, b"", b"", 2, b"default", b"jitdefault", 0, 1, b""
    )
    is_arm = platform.machine().lower() in ("arm64", "aarch64")
    module = _made("ParseAssembly", _call("ContextCreate"), b"")
    return _made("CreateMCJITCompiler", module, machine, is_arm)


def link(code: bytes, symbol: str, imports: Mapping[str, ctypes.c_void_p]) -> int:
    """Add an object file to this process, and return the address of one of its functions."""
    for name, address in imports.items():
        _call("AddSymbol", name.encode(), address)
    _call(
        "MCJITAddObjectFile", _linker(), _call("CreateObjectFile", code, ctypes.c_size_t(len(code)))
    )
    _call("FinalizeObject", _linker())
    return _call("GetFunctionAddress", _linker(), symbol.encode()).value or 0
