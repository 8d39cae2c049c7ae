"""A kernel as numba sees it: a program of its own, or a callee in another's."""

import functools
import itertools
from types import FunctionType
from typing import Any

import numba
from numba import types

from indexes.jit.lowering import numba_internals
from indexes.jit.lowering.numba_internals import AbstractTemplate, lower_builtin, signature
from indexes.jit.lowering.structures import type_of
from indexes.jit.programs import Program
from indexes.jit.reach import Reach

_serial_numbers = itertools.count()
# By kernel and argument types: its LLVM code, or why it has none.
_callees: dict[tuple[Any, tuple[Any, ...]], Any] = {}
_changes_seen = 0


def _copy(function: Any) -> Any:
    """So that `_callee` is the one to meet a kernel that calls itself, and says so plainly."""
    parts = function.__globals__, None, function.__defaults__, function.__closure__
    return FunctionType(function.__code__, *parts)


def compile_program(kernel: Any, args: tuple[Any, ...], symbol: str) -> tuple[Program, bool, Any]:
    """As `numba_internals.compile_program`, after a `Reach` from this call."""
    global _changes_seen
    with numba_internals.compiling():
        if _changes_seen != Reach.changes:
            _changes_seen = Reach.changes
            _callees.clear()
        try:
            arg_types = tuple(map(type_of, args))
            return numba_internals.compile_program(_copy(kernel.function), arg_types, symbol)
        except BaseException:
            _callees.clear()  # Ctrl-C, or a mistake that may be put right.
            raise


def _callee(kernel: Any, arg_types: tuple[Any, ...]) -> Any:
    key = kernel, arg_types
    if key not in _callees:
        _callees[key] = numba.TypingError(f"{kernel.name} calls itself, which no kernel may")
        try:
            _callees[key] = numba_internals.compile_callee(
                kernel.function, arg_types, kernel.inline
            )
        except Exception as error:
            _callees[key] = error  # numba asks again, at every level of the calls.
    if isinstance(_callees[key], Exception):
        raise _callees[key]
    return _callees[key]


@functools.cache
def _template(kernel: Any) -> type:
    def generic(template: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        if keywords:
            raise numba.TypingError(f"{kernel.name} takes no keyword arguments")
        receiver = getattr(template, "this", None)
        given = args if receiver is None else (receiver, *args)
        arg_types = tuple(map(types.unliteral, given))  # One compilation serves all constants.
        returned = _callee(kernel, arg_types).signature.return_type
        return signature(returned, *arg_types[receiver is not None :], recvr=receiver)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        compiled = _callee(kernel, sig.args)
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, compiled.signature, args)

    key = f"{kernel.name}#{next(_serial_numbers)}"
    lower_builtin(key, types.VarArg(types.Any))(lower)
    numba_internals.refresh()
    return type(kernel.name, (AbstractTemplate,), {"key": key, "generic": generic})


def function_type(kernel: Any) -> Any:
    return types.Function(_template(kernel))


def method_type(kernel: Any, receiver: Any) -> Any:
    return types.BoundFunction(_template(kernel), receiver)
