"""All that we use of numba beyond its public interface. pyproject.toml bounds its versions.

numba would optimise each callee and turn it into machine code, and then do both again in every
caller up the chain. Here a callee stops at LLVM code, and only the whole program is optimised.
"""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import config
from numba.core import cgutils, codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import (
    RefType,
    iternext_impl,
    lower_builtin,
    lower_constant,
    lower_getattr_generic,
    lower_setattr_generic,
)
from numba.core.registry import cpu_target
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
    signature,
)
from numba.np.numpy_support import from_dtype

from indexes.jit.programs import Program

__all__ = [
    "AbstractTemplate",
    "AttributeTemplate",
    "RefType",
    "cgutils",
    "from_dtype",
    "infer_getattr",
    "infer_global",
    "iternext_impl",
    "lower_builtin",
    "lower_constant",
    "lower_getattr_generic",
    "lower_setattr_generic",
    "signature",
]

BOUNDS_CHECKS = bool(config.BOUNDSCHECK)

# Without `_nrt` numba counts references, which costs a factor of 3 to 8.
_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# Python objects whose addresses are in a program's code.
_pinned: list[Any] = []


def has_bmi2(context: Any) -> bool:
    """Whether the CPU being compiled for has `pdep` and `pext`."""
    _triple, _cpu, features = context.codegen().magic_tuple()
    return "+bmi2" in features.split(",")


def type_of_intrinsic(defined: Any) -> Any:
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(defined)


def refresh() -> None:
    """Let numba see what has been registered, and offer its runtime to the linker."""
    cpu_target.target_context.refresh()


@functools.cache
def _warn_once(message: str) -> None:
    warnings.warn(message, stacklevel=1)


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Kernels use LLVM's instructions, so Python cannot run them."""
    with global_compiler_lock:
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
        try:
            if disabled:
                _warn_once("NUMBA_DISABLE_JIT does not apply to twolevel's kernels")
            yield
        finally:
            config.DISABLE_JIT = disabled


class _Library(codegen.JITCodeLibrary):
    """It links in its callees, and leaves the rest to `compile_program`."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _compile(function: Any, arg_types: tuple[Any, ...], **options: bool) -> Any:
    contexts = cpu_target.typing_context, cpu_target.target_context
    library = _Library(contexts[1].codegen(), function.__qualname__)
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), _OPTIONS | options)
    flags.no_compile = True
    compiled = compiler.compile_extra(*contexts, function, arg_types, None, flags, {}, library)
    library._ensure_finalized()
    return compiled


def compile_callee(function: Callable[..., Any], arg_types: tuple[Any, ...], inline: bool) -> Any:
    compiled = _compile(function, arg_types, no_cpython_wrapper=True, forceinline=inline)
    if not inline:
        called = compiled.library.get_function(compiled.fndesc.mangled_name)
        called.add_function_attribute("noinline")
    return compiled


def _define_environments(compiled: Any, module: Any) -> bool:
    """numba's code asks for these Python objects, but reads only those that hold constants.

    Returns whether there is such a one, which ties the code to this process.
    """
    environments = [compiled.environment, *compiled._find_referenced_environments()]
    read = {each.env_name: each for each in environments if each.consts}
    _pinned.append(read)
    names = [each.name for each in module.global_variables if each.linkage == llvm.Linkage.common]
    addresses = {name: id(read[name]) if name in read else 1 for name in names}
    lines = (
        f'@"{name}" = constant ptr inttoptr (i64 {at} to ptr)' for name, at in addresses.items()
    )
    module.link_in(llvm.parse_assembly("\n".join(lines)))
    return bool(read)


def compile_program(
    function: Callable[..., Any], arg_types: tuple[Any, ...], symbol: str
) -> tuple[Program, bool, Any]:
    """The program, whether another process can run it, and its LLVM module."""
    compiled = _compile(function, arg_types, nogil=True)
    library, module = compiled.library, compiled.library._final_module
    is_tied = _define_environments(compiled, module)
    library._finalize_dynamic_globals()
    module.get_function(compiled.fndesc.llvm_cpython_wrapper_name).name = symbol
    for value in [*module.functions, *module.global_variables]:
        if not value.is_declaration and value.name != symbol:
            value.linkage = llvm.Linkage.internal
    codegen.JITCodeLibrary._optimize_final_module(library)
    imports = [
        value.name
        for value in [*module.functions, *module.global_variables]
        if value.is_declaration and not value.name.startswith("llvm.")
    ]
    code = library.codegen._tm.emit_object(module)
    program = Program(symbol, imports, numba.__version__, code)
    return program, not is_tied and not library._dynamic_globals, module
