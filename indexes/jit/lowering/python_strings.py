"""Joining a Python list of strings from a kernel, through CPython's stable interface.

Python itself takes longer to check, measure and join a short pattern than a search takes to fail.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from indexes.jit.lowering import spans
from indexes.jit.lowering.numba_internals import cgutils
from indexes.jit.lowering.spans import BYTE, WORD, call_llvm

_ADDRESS = BYTE.as_pointer()


def _contents(builder: Any, string: Any, is_text: Any) -> tuple[Any, Any]:
    """The address and size of bytes, or of text in UTF-8. The address is null for anything else."""
    address, size = cgutils.alloca_once(builder, _ADDRESS), cgutils.alloca_once(builder, WORD)
    builder.store(_ADDRESS(None), address)
    with builder.if_else(is_text) as (if_text, if_bytes):
        with if_text:
            found = call_llvm(builder, "PyUnicode_AsUTF8AndSize", _ADDRESS, string, size)
            builder.store(found, address)
        with if_bytes:
            call_llvm(builder, "PyBytes_AsStringAndSize", ir.IntType(32), string, address, size)
    return builder.load(address), builder.load(size)


@intrinsic
def join_strings(typing_context: Any, list_id: Any, is_text: Any, bounds: Any, letters: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        python, strings = context.get_python_api(builder), builder.inttoptr(args[0], _ADDRESS)
        count = builder.sub(builder.extract_value(args[2], 1), WORD(1))
        joined, total = (
            cgutils.alloca_once_value(builder, each) for each in (cgutils.true_bit, WORD(0))
        )
        held = call_llvm(builder, "PyGILState_Ensure", ir.IntType(32))
        with cgutils.for_range(builder, count) as loop:
            address, size = _contents(builder, python.list_getitem(strings, loop.index), args[1])
            with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
                python.err_clear()
                builder.store(cgutils.false_bit, joined)
                loop.do_break()
            start = builder.load(total)
            end = builder.add(start, size)
            builder.store(end, total)
            spans.store(context, builder, bounds, args[2], builder.add(loop.index, WORD(1)), end)
            with builder.if_then(builder.icmp_signed("<=", end, builder.extract_value(args[3], 1))):
                target = spans.address_of(context, builder, letters, args[3], start, 0)
                cgutils.raw_memcpy(builder, target, address, size, 1)
        call_llvm(builder, "PyGILState_Release", ir.VoidType(), held)
        return builder.load(joined)

    return types.boolean(types.int64, types.boolean, bounds, letters), generate
