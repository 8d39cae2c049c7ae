"""The `kernel` decorator: one function, callable from Python and from other kernels.

From Python it runs without the GIL. Its code is looked for on disk at its first use, and is
compiled only if it is not there.
"""

import functools
import os
import threading
from collections.abc import Callable
from types import MethodType
from typing import Any, TypeVar, cast

from indexes.jit import cache, programs
from indexes.jit.reach import Reach
from indexes.jit.structures import kinds_of

Function = TypeVar("Function", bound=Callable[..., Any])

# Each hears the name of a kernel that is not on disk, so that a command can say why it waits.
compile_listeners: list[Callable[[str], None]] = []

_by_name: dict[str, "Kernel"] = {}
linked: dict[str, Callable[..., Any]] = {}  # By the name of each one's file.
_loading = threading.RLock()


class Kernel:
    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.inline = inline
        self.name = f"{function.__module__}.{function.__qualname__}"
        self._entry_points: dict[tuple[Any, ...], Callable[..., Any]] = {}
        if self.name in _by_name and "<locals>" not in self.name:
            # Defined again, by a reload or in a notebook. Any other kernel may call it.
            for other in list(_by_name.values()):
                other._entry_points.clear()
        _by_name[self.name] = self

    def __get__(self, structure: object, owner: type | None = None) -> Any:
        return self if structure is None else MethodType(self, structure)

    def __call__(self, *args: Any) -> Any:
        key = kinds_of(args)
        entry_point = self._entry_points.get(key)
        if entry_point is None:
            entry_point = self._entry_points[key] = self.entry_point(*args)
        return entry_point(*args)

    def entry_point(self, *args: Any) -> Callable[..., Any]:
        """The machine code for arguments of these kinds. It does not check that it gets such."""
        with _loading:
            digest = Reach(self, args).digest
            key = cache.key_of(digest or os.urandom(16).hex())
            file = cache.file_name(self.name, key)
            if file not in linked:
                program = cache.load(file) if digest else None
                if program is None:
                    for listener in compile_listeners:
                        listener(self.name)
                    program, can_travel, _ = _calls().compile_program(self, args, f"kernel_{key}")
                    if digest and can_travel:
                        cache.store(file, program)
                linked[file] = programs.link(program)
            return linked[file]

    def llvm_for(self, *args: Any) -> str:
        """The optimised LLVM code for these arguments, compiled afresh."""
        with _loading:
            Reach(self, args)
            return str(_calls().compile_program(self, args, "kernel")[2])

    @property
    def _numba_type_(self) -> Any:
        return _calls().function_type(self)

    def bound_type(self, receiver: Any) -> Any:
        return _calls().method_type(self, receiver)


def _calls() -> Any:
    from indexes.jit.lowering import calls

    return calls


def prepared(function: Function, *args: Any) -> Function:
    """A kernel for a caller who will always pass it arguments of these kinds, and is in a hurry."""
    return cast(Function, cast(Kernel, function).entry_point(*args))


def kernel(function: Function) -> Function:
    """Compile `function`; kernels that call it inline it."""
    return cast(Function, Kernel(function, inline=True))


def outlined_kernel(function: Function) -> Function:
    """As `kernel`, for code that is large or rarely run: callers do not inline it."""
    return cast(Function, Kernel(function, inline=False))
