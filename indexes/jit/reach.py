"""All that a kernel's machine code depends on: the code and the constants that it can reach.

The objects in memory are read, never their files. So it does not matter how a module was imported
or reloaded, nor what has happened to its file since.
"""

import builtins
import enum
import functools
import opcode
import re
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import xxhash

from indexes.jit.structures import Structure, described

# What these define keeps its meaning, or is this layer, whose files are in every key of the cache.
_VERSIONED = (
    "numba",
    "llvmlite",
    "numpy",
    "indexes.jit",
    "builtins",
    "math",
    "operator",
    "_operator",
)
_PLAIN = (int, float, complex, str, bytes, range, type(None), type(...), enum.Enum, np.generic)
_LOAD_GLOBAL = re.compile(re.escape(bytes([opcode.opmap["LOAD_GLOBAL"]])))
_MISSING = object()

# What each name meant when it was last read. Holding the objects keeps their ids from reuse.
_meanings: dict[tuple[int, str], tuple[Any, Any, str]] = {}


@functools.cache
def _is_versioned(module: str | None) -> bool:
    return any(f"{module}.".startswith(f"{package}.") for package in _VERSIONED)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _globals_read(code: CodeType) -> list[str]:
    """As `dis` would tell, in a hundredth of its time. Every command waits for this."""
    if len(code.co_names) >= 128:  # An argument may then span several instructions.
        return list(code.co_names)
    operations, arguments = code.co_code[::2], code.co_code[1::2]
    return [code.co_names[arguments[at.start()] >> 1] for at in _LOAD_GLOBAL.finditer(operations)]


def _is_compilers_type(value: Any) -> bool:
    """By name, since numba is not imported unless something is to be compiled."""
    bases = {f"{base.__module__}.{base.__name__}" for base in type(value).__mro__}
    return bool(bases & {"numba.core.types.abstract.Type", "llvmlite.ir.types.Type"})


def _is_kernel(value: Any) -> bool:
    return hasattr(type(value), "bound_type")


class Reach:
    """A walk from one call. Any attribute that its code names is followed on any class it meets.

    `digest` is None if the walk met something that it cannot see into. `changes` rises whenever a
    name has another meaning than in an earlier walk, so that callees compiled then are stale.
    """

    changes = 0

    def __init__(self, kernel: Any, args: tuple[Any, ...]) -> None:
        self._opaque = False
        self._facts: list[Any] = []
        self._numbers: dict[int, int] = {}
        self._functions: list[tuple[FunctionType, bool]] = []
        self._namespaces: list[tuple[Any, set[str]]] = []
        self._attributes: set[str] = set()

        self._facts.append(self._describe(kernel))
        self._visit_arguments(args)
        while self._functions:
            while self._functions:
                self._read_function(*self._functions.pop())
            self._read_namespaces()
        facts = repr(self._facts).encode()
        self.digest = None if self._opaque else xxhash.xxh3_128_hexdigest(facts)

    def _visit_arguments(self, value: Any) -> None:
        """Only their kinds count, and their classes' methods."""
        if isinstance(value, Structure | tuple):
            self._facts.append(self._describe(type(value)))
            for part in value if isinstance(value, tuple) else value.parts().values():
                self._visit_arguments(part)
            self._facts.append(None)
        else:
            self._facts.append(described(value))

    def _is_new(self, value: Any) -> bool:
        known = id(value) in self._numbers
        self._facts.append(self._numbers.setdefault(id(value), len(self._numbers)))
        return not known

    def _bind(self, owner: Any, name: str, value: Any, in_kernel: bool) -> None:
        text = self._describe(value, in_kernel)
        self._facts.append((name, text))
        _, old_value, old_text = _meanings.get((id(owner), name), (owner, value, text))
        Reach.changes += old_value is not value or old_text != text
        _meanings[id(owner), name] = owner, value, text

    def _read_function(self, function: FunctionType, in_kernel: bool) -> None:
        self._bind(function, "__code__", function.__code__, in_kernel)
        self._bind(function, "__defaults__", function.__defaults__, in_kernel)
        cells = function.__closure__ or ()
        for name, cell in zip(function.__code__.co_freevars, cells, strict=True):
            self._bind(function, name, cell.cell_contents, in_kernel)
        for code in _with_nested(function.__code__):
            self._attributes.update(code.co_names)
            if not in_kernel:  # An intrinsic names a method in a string.
                self._attributes.update(each for each in code.co_consts if isinstance(each, str))
            for name in dict.fromkeys(_globals_read(code)):
                value = function.__globals__.get(name, vars(builtins).get(name, _MISSING))
                self._bind(function, name, value, in_kernel)

    def _read_namespaces(self) -> None:
        for owner, read in self._namespaces:  # The list grows as it is read.
            is_class = isinstance(owner, type)
            members: dict[str, Any] = {}
            for source in reversed(owner.__mro__) if is_class else [owner]:
                members |= vars(source).copy()  # Far quicker than reading through its proxy.
            self._facts.append(self._numbers[id(owner)])
            for name in sorted((self._attributes & members.keys()) - read):
                read.add(name)
                value = members[name]
                if not is_class or _is_kernel(value) or isinstance(value, (*_PLAIN, tuple)):
                    self._bind(owner, name, value, in_kernel=True)

    def _describe(self, value: Any, in_kernel: bool = True) -> str:
        """A constant in full. Anything else by name, and its content is queued."""
        if isinstance(value, _PLAIN):
            return f"{type(value).__name__} {value!r}"
        if isinstance(value, tuple):
            return repr([self._describe(each, in_kernel) for each in (type(value), *value)])
        if isinstance(value, frozenset):
            return repr(sorted(map(self._describe, value)))
        if isinstance(value, np.ndarray):
            return f"{value.dtype} {value.shape} {xxhash.xxh3_128_hexdigest(value.tobytes())}"
        if isinstance(value, CodeType):
            shape = value.co_argcount, value.co_flags, value.co_names, value.co_exceptiontable
            constants = [self._describe(each) for each in value.co_consts]
            return f"{xxhash.xxh3_128_hexdigest(value.co_code)} {shape} {constants}"
        if isinstance(value, ModuleType):
            if not _is_versioned(value.__name__) and self._is_new(value):
                self._namespaces.append((value, set()))
            return value.__name__
        if _is_kernel(value):
            return f"{value.inline} {self._describe_function(value.function, in_kernel=True)}"
        if type(value).__name__ == "_Intrinsic":
            return self._describe(value.__wrapped__, in_kernel=False)
        if hasattr(value, "__qualname__") and _is_versioned(getattr(value, "__module__", None)):
            self._attributes.update(getattr(value, "methods_called", ()))
            return f"{value.__module__}.{value.__qualname__}"
        if isinstance(value, type) and not type(value).__module__.startswith("numba"):
            return self._describe_class(value)
        # A kernel can call a plain function only through an overload, which may be anywhere.
        if isinstance(value, FunctionType) and not in_kernel:
            return self._describe_function(value, in_kernel)
        if isinstance(value, np.dtype | np.ufunc) or _is_compilers_type(value):
            return str(value)
        self._opaque = True
        return ""

    def _describe_function(self, function: FunctionType, in_kernel: bool) -> str:
        if self._is_new(function):
            self._functions.append((function, in_kernel))
        return f"{function.__module__}.{function.__qualname__}"

    def _describe_class(self, kind: type) -> str:
        if self._is_new(kind):
            self._namespaces.append((kind, set()))
        if issubclass(kind, tuple):
            # Code that returns such a tuple finds its class by name.
            found = getattr(sys.modules.get(kind.__module__), kind.__qualname__, None)
            self._opaque |= found is not kind or kind.__module__ == "__main__"
        fields = getattr(kind, "_fields", None) or list(getattr(kind, "_field_names", ()))
        members = list(kind) if issubclass(kind, enum.Enum) else ()
        defaults = tuple(getattr(kind, "_field_defaults", {}).values())
        layout = fields, members, self._describe(defaults), getattr(kind, "dtype", None)
        return f"{kind.__module__}.{kind.__qualname__} {layout}"
