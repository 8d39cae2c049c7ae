"""Single machine instructions on 64-bit words, for use inside kernels."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from indexes.jit.lowering import spans
from indexes.jit.lowering.numba_internals import cgutils, has_bmi2
from indexes.jit.lowering.spans import BYTE, WORD, SpanType, call_llvm

_FLAG = ir.IntType(1)
_INT = ir.IntType(32)


def _on_words(emit: Callable[..., Any], arity: int) -> Any:
    """The signature and code of an intrinsic from `arity` words to one."""
    sig = types.int64(*[types.int64] * arity)
    return sig, lambda context, builder, _, args: emit(context, builder, *args)


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    return _on_words(lambda _, builder, word: builder.ctpop(word), 1)


@intrinsic
def trailing_zeros(typing_context: Any, word: Any) -> Any:
    return _on_words(lambda _, builder, word: builder.cttz(word, _FLAG(0)), 1)


@intrinsic
def bit_length(typing_context: Any, word: Any) -> Any:
    return _on_words(
        lambda _, builder, word: builder.sub(WORD(64), builder.ctlz(word, _FLAG(0))), 1
    )


@intrinsic
def byte_swap(typing_context: Any, word: Any) -> Any:
    return _on_words(lambda _, builder, word: builder.bswap(word), 1)


@intrinsic
def shift_right(typing_context: Any, word: Any, bits: Any) -> Any:
    return _on_words(lambda _, builder, word, bits: builder.lshr(word, bits), 2)


@intrinsic
def multiply_high(typing_context: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, left: Any, right: Any) -> Any:
        double = ir.IntType(128)
        product = builder.mul(builder.zext(left, double), builder.zext(right, double))
        return builder.trunc(builder.lshr(product, double(64)), WORD)

    return _on_words(emit, 2)


@intrinsic
def multiply_low(typing_context: Any, left: Any, right: Any) -> Any:
    return _on_words(lambda _, builder, left, right: builder.mul(left, right), 2)


@intrinsic
def drop_ones(typing_context: Any, word: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, word: Any, count: Any) -> Any:
        if has_bmi2(context):
            kept = builder.shl(WORD(-1), count)
            return call_llvm(builder, "llvm.x86.bmi.pdep.64", WORD, kept, word)
        rest = cgutils.alloca_once_value(builder, word)
        with cgutils.for_range(builder, count):
            current = builder.load(rest)
            builder.store(builder.and_(current, builder.sub(current, WORD(1))), rest)
        return builder.load(rest)

    return _on_words(emit, 2)


@intrinsic
def choose(typing_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), generate


@intrinsic
def load_word(typing_context: Any, span: Any, index: Any) -> Any:
    if not isinstance(span, SpanType):
        return None

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return spans.load(context, builder, span, args[0], args[1], WORD)

    return types.int64(span, types.int64), generate


@intrinsic
def store_word(typing_context: Any, span: Any, index: Any, word: Any) -> Any:
    if not isinstance(span, SpanType):
        return None

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        spans.store(context, builder, span, *args)
        return context.get_dummy_value()

    return types.none(span, types.int64, types.int64), generate


@intrinsic
def prefetch(typing_context: Any, span: Any, index: Any) -> Any:
    if not isinstance(span, SpanType):
        return None

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        address = spans.address_of(context, builder, span, args[0], args[1], 0)
        read, keep_close, data = _INT(0), _INT(3), _INT(1)
        address = builder.bitcast(address, BYTE.as_pointer())
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), address, read, keep_close, data)
        return context.get_dummy_value()

    return types.none(span, types.int64), generate
