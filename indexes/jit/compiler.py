"""Compiling a kernel and all that it calls as one program.

numba would optimise each callee and turn it into machine code, and then do both again in every
caller up the chain. Here a callee stops at LLVM code, and only the whole program is optimised.
"""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
from numba import config
from numba.core import codegen, compiler
from numba.core.registry import cpu_target

from indexes.jit import settings


class _Callee(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Program(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # The linker would take a callee for its namesake in a program from another process.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()


@functools.cache
def _warn_once(message: str) -> None:
    warnings.warn(message, stacklevel=1)


@contextlib.contextmanager
def jit_enabled() -> Iterator[None]:
    """Kernels use LLVM's instructions, so Python cannot run them."""
    disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
    try:
        if disabled:
            _warn_once("NUMBA_DISABLE_JIT does not apply to twolevel's kernels")
        yield
    finally:
        config.DISABLE_JIT = disabled


def _compile(function: Any, arg_types: tuple[Any, ...], library: Any, flags: Any) -> Any:
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(*contexts, function, arg_types, None, flags, {}, library)


def _flags(options: dict[str, Any]) -> Any:
    return cpu_target.options.parse_as_flags(compiler.Flags(), options)


def compile_callee(function: Callable[..., Any], arg_types: tuple[Any, ...], inline: bool) -> Any:
    library = _Callee(cpu_target.target_context.codegen(), function.__qualname__)
    flags = _flags(settings.CALLED_FROM_KERNELS | {"forceinline": inline})
    flags.no_compile = True
    compiled = _compile(function, arg_types, library, flags)
    if not inline:
        library.get_function(compiled.fndesc.mangled_name).add_function_attribute("noinline")
    return compiled


def compile_program(function: Callable[..., Any], arg_types: tuple[Any, ...]) -> Any:
    machine = cpu_target.target_context.codegen()
    library = _Program(machine, function.__qualname__)
    library.enable_object_caching()
    compiled = _compile(function, arg_types, library, _flags(settings.CALLED_FROM_PYTHON))
    # Through these a callee reaches Python, to `print`.
    for environment in compiled._find_referenced_environments():
        machine.set_env(environment.env_name, environment)
    return compiled
