"""The `kernel` decorator: one function, callable from Python and from other kernels.

From Python it is compiled on first use, cached on disk, and run without the GIL.
"""

import functools
import itertools
from collections.abc import Callable
from types import MethodType
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, signature

from indexes.jit import cache, settings
from indexes.jit.structures import UNCACHEABLE, kinds_of, type_of

Function = TypeVar("Function", bound=Callable[..., Any])

# Each hears the name of a kernel that is not in the cache, so that a command can say why it waits.
compile_listeners: list[Callable[[str], None]] = []

_serial_numbers = itertools.count()


class Kernel:
    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._inline = inline
        self._key = f"{self._name}#{next(_serial_numbers)}"
        self._alive: list[Any] = []
        # Stamped now: the file may be replaced by an upgrade before the first call.
        self._stamp = cache.source_stamp(function.__module__) if not function.__closure__ else None
        self._entry_points: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __get__(self, structure: object, owner: type | None = None) -> Any:
        return self if structure is None else MethodType(self, structure)

    def __call__(self, *args: Any) -> Any:
        key = kinds_of(args)
        entry_point = self._entry_points.get(key)
        if entry_point is None:
            entry_point = self._entry_points[key] = self._load(tuple(map(type_of, args)))
        return entry_point(*args)

    def llvm_for(self, *args: Any) -> str:
        """The optimised LLVM code for these arguments, compiled afresh."""
        return str(self._compile(tuple(map(type_of, args))).library.get_llvm_str())

    def _compile(self, arg_types: tuple[Any, ...]) -> Any:
        dispatcher = numba.njit(**settings.CALLED_FROM_PYTHON)(self.function)
        dispatcher.compile(arg_types)
        return dispatcher.overloads[arg_types]

    def _load(self, arg_types: tuple[Any, ...]) -> Callable[..., Any]:
        with global_compiler_lock:
            context = cpu_target.target_context
            line = self.function.__code__.co_firstlineno
            dependencies = f"{self._stamp or UNCACHEABLE} {line} {arg_types}"
            cacheable = UNCACHEABLE not in dependencies
            path = cache.cache_file(self._name, dependencies, context) if cacheable else None
            compiled = cache.load(path, context) if path else None
            if compiled is None:
                for listener in compile_listeners:
                    listener(self._name)
                compiled = self._compile(arg_types)
                if path:
                    cache.store(path, compiled)
            # The types and the code must outlive the key and the entry point.
            self._alive.append((arg_types, compiled))
            return cast(Callable[..., Any], compiled.entry_point)

    @functools.cached_property
    def _callee(self) -> Any:
        options = settings.CALLED_FROM_KERNELS
        dispatcher = numba.njit(**options, forceinline=self._inline)(self.function)

        @lower_builtin(self._key, types.VarArg(types.Any))
        def call(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            compiled = dispatcher.overloads[sig.args]
            context.add_linking_libs([compiled.library])
            return context.call_internal(builder, compiled.fndesc, compiled.signature, args)

        cpu_target.target_context.refresh()
        return dispatcher

    def _signature(self, args: tuple[Any, ...]) -> Any:
        # One compilation serves all constants.
        arg_types = tuple(types.unliteral(arg) for arg in args)
        self._callee.compile(arg_types)
        return signature(self._callee.overloads[arg_types].signature.return_type, *arg_types)

    @functools.cached_property
    def _template(self) -> type:
        def generic(template: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            if keywords:
                raise numba.TypingError(f"{self._name} takes no keyword arguments")
            receiver = getattr(template, "this", None)
            if receiver is None:
                return self._signature(args)
            whole = self._signature((receiver, *args))
            return signature(whole.return_type, *whole.args[1:], recvr=receiver)

        return type(self._name, (AbstractTemplate,), {"key": self._key, "generic": generic})

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return types.Function(self._template)

    def bound_type(self, structure: Any) -> Any:
        return types.BoundFunction(self._template, structure)


def kernel(function: Function) -> Function:
    """Compile `function`; kernels that call it inline it."""
    return cast(Function, Kernel(function, inline=True))


def outlined_kernel(function: Function) -> Function:
    """As `kernel`, for code that is large or rarely run: callers need not inline it."""
    return cast(Function, Kernel(function, inline=False))
