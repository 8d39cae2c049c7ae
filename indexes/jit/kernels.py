"""The `kernel` decorator: one function, callable from Python and from other kernels.

From Python it is compiled on first use, cached on disk, and run without the GIL.
"""

import functools
import itertools
import os
from collections.abc import Callable
from types import FunctionType, MethodType
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, signature

from indexes.jit import cache, compiler
from indexes.jit.reach import Reach
from indexes.jit.structures import kinds_of, type_of

Function = TypeVar("Function", bound=Callable[..., Any])

# Each hears the name of a kernel that is not in the cache, so that a command can say why it waits.
compile_listeners: list[Callable[[str], None]] = []

_serial_numbers = itertools.count()
_by_name: dict[str, "Kernel"] = {}
# By the cache's key. The types and the code must outlive their entry points, so these stay.
_programs: dict[str, tuple[tuple[Any, ...], Any]] = {}
# By kernel and argument types: its LLVM code, or why it has none.
_callees: dict[tuple["Kernel", tuple[Any, ...]], Any] = {}


def _renamed(function: Any, suffix: str) -> Any:
    copy = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__module__, copy.__qualname__ = function.__module__, f"{function.__qualname__}_{suffix}"
    return copy


class Kernel:
    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.inline = inline
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._key = f"{self._name}#{next(_serial_numbers)}"
        self._entry_points: dict[tuple[Any, ...], Callable[..., Any]] = {}
        if self._name in _by_name and "<locals>" not in self._name:
            # Defined again, by a reload or in a notebook. Any other kernel may call it.
            for other in list(_by_name.values()):
                other._entry_points.clear()
        _by_name[self._name] = self

    def __get__(self, structure: object, owner: type | None = None) -> Any:
        return self if structure is None else MethodType(self, structure)

    def __call__(self, *args: Any) -> Any:
        key = kinds_of(args)
        entry_point = self._entry_points.get(key)
        if entry_point is None:
            entry_point = self._entry_points[key] = self._load(args)
        return entry_point(*args)

    def llvm_for(self, *args: Any) -> str:
        """The optimised LLVM code for these arguments, compiled afresh."""
        with global_compiler_lock, compiler.jit_enabled():
            arg_types = tuple(map(type_of, args))
            compiled = self._compile(arg_types, self._cache_key(args, arg_types) or "")
            return str(compiled.library.get_llvm_str())

    def _cache_key(self, args: tuple[Any, ...], arg_types: tuple[Any, ...]) -> str | None:
        reach = Reach(self, args)
        if reach.changed:
            _callees.clear()
        context = cpu_target.target_context
        return reach.digest and cache.key_of(f"{reach.digest} {arg_types}", context)

    def _compile(self, arg_types: tuple[Any, ...], key: str) -> Any:
        try:
            # Programs from many processes meet in one linker, so a name must follow its code.
            return compiler.compile_program(_renamed(self.function, key[:16]), arg_types)
        except BaseException:
            _callees.clear()  # Ctrl-C, or a mistake that may be put right.
            raise

    def _load(self, args: tuple[Any, ...]) -> Callable[..., Any]:
        arg_types = tuple(map(type_of, args))
        with global_compiler_lock, compiler.jit_enabled():
            key = self._cache_key(args, arg_types)
            path = cache.cache_file(self._name, key) if key else None
            key = key or os.urandom(8).hex()
            if key not in _programs:
                compiled = cache.load(path, cpu_target.target_context) if path else None
                if compiled is None:
                    for listener in compile_listeners:
                        listener(self._name)
                    compiled = self._compile(arg_types, key)
                    if path:
                        cache.store(path, compiled)
                _programs[key] = arg_types, compiled
            return cast(Callable[..., Any], _programs[key][1].entry_point)

    def _callee(self, arg_types: tuple[Any, ...]) -> Any:
        key = self, arg_types
        if key not in _callees:
            _callees[key] = numba.TypingError(f"{self._name} calls itself, which no kernel may")
            try:
                _callees[key] = compiler.compile_callee(self.function, arg_types, self.inline)
            except Exception as error:
                _callees[key] = error  # numba asks again, at every level of the calls.
        if isinstance(_callees[key], Exception):
            raise _callees[key]
        return _callees[key]

    def _signature(self, args: tuple[Any, ...]) -> Any:
        # One compilation serves all constants.
        arg_types = tuple(types.unliteral(arg) for arg in args)
        return signature(self._callee(arg_types).signature.return_type, *arg_types)

    def _lower_call(self, context: Any, builder: Any, sig: Any, args: Any) -> Any:
        compiled = self._callee(sig.args)
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, compiled.signature, args)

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

        lower_builtin(self._key, types.VarArg(types.Any))(self._lower_call)
        cpu_target.target_context.refresh()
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
    """As `kernel`, for code that is large or rarely run: callers do not inline it."""
    return cast(Function, Kernel(function, inline=False))
