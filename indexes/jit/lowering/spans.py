"""Arrays inside kernels: an address and a length, with no reference count."""

import functools
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from indexes.jit.lowering.numba_internals import (
    BOUNDS_CHECKS,
    AbstractTemplate,
    cgutils,
    from_dtype,
    infer_global,
    lower_builtin,
    signature,
)

BYTE = ir.IntType(8)
WORD = ir.IntType(64)


class SpanType(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(name=f"Span[{item}]")


@functools.cache
def span_type(dtype: np.dtype) -> SpanType:
    return SpanType(from_dtype(dtype))


@register_model(SpanType)
class SpanModel(models.StructModel):
    def __init__(self, manager: Any, span: SpanType) -> None:
        members = [("address", types.voidptr), ("length", types.int64)]
        super().__init__(manager, span, members)


def call_llvm(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def make_span(builder: Any, address: Any, length: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [address, length])


def item_bytes(span: Any) -> int:
    return int(span.item.bitwidth) // 8


def address_of(
    context: Any, builder: Any, span: SpanType, value: Any, index: Any, size: int
) -> Any:
    """The address of item `index`, from which `size` bytes are about to be used."""
    offset = builder.mul(index, WORD(item_bytes(span)))
    if BOUNDS_CHECKS and size:
        available = builder.mul(builder.extract_value(value, 1), WORD(item_bytes(span)))
        before = builder.icmp_signed("<", index, WORD(0))
        after = builder.icmp_signed(">", builder.add(offset, WORD(size)), available)
        with cgutils.if_unlikely(builder, builder.or_(before, after)):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    return builder.gep(builder.extract_value(value, 0), [offset])


def load(context: Any, builder: Any, span: SpanType, value: Any, index: Any, kind: Any) -> Any:
    """An unaligned load of an LLVM integer or vector of integers, from item `index` on."""
    bits = kind.count * kind.element.width if isinstance(kind, ir.VectorType) else kind.width
    address = address_of(context, builder, span, value, index, bits // 8)
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)


def store(context: Any, builder: Any, span: SpanType, value: Any, index: Any, item: Any) -> None:
    kind = item.type
    bits = kind.count * kind.element.width if isinstance(kind, ir.VectorType) else kind.width
    address = address_of(context, builder, span, value, index, bits // 8)
    builder.store(item, builder.bitcast(address, kind.as_pointer()), align=1)


@unbox(SpanType)
def unbox_span(span: SpanType, array: Any, c: Any) -> Any:
    view = c.pyapi.alloca_buffer()
    simple = ir.IntType(32)(0)
    status = call_llvm(c.builder, "PyObject_GetBuffer", simple.type, array, view, simple)
    # A Py_buffer starts with the address, the owner and the size in bytes.
    fields = c.builder.bitcast(view, WORD.as_pointer())
    address = c.builder.inttoptr(c.builder.load(fields), BYTE.as_pointer())
    size = c.builder.load(c.builder.gep(fields, [WORD(2)]))
    value = make_span(c.builder, address, c.builder.udiv(size, WORD(item_bytes(span))))
    release = functools.partial(call_llvm, c.builder, "PyBuffer_Release", ir.VoidType(), view)
    return NativeValue(value, is_error=cgutils.is_not_null(c.builder, status), cleanup=release)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        span, index = args
        if isinstance(span, SpanType) and isinstance(index, types.Integer):
            return signature(types.int64, span, types.int64)
        if isinstance(span, SpanType) and isinstance(index, types.SliceType) and not index.has_step:
            return signature(span, span, types.slice2_type)
        return None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        span, index, item = args
        integers = isinstance(index, types.Integer) and isinstance(
            item, types.Integer | types.Boolean
        )
        if isinstance(span, SpanType) and integers:
            return signature(types.none, span, types.int64, types.int64)
        return None


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return signature(types.int64, *args) if isinstance(args[0], SpanType) else None


@lower_builtin(operator.getitem, SpanType, types.Integer)
def _get_item(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    span = sig.args[0]
    item = load(context, builder, span, args[0], args[1], ir.IntType(span.item.bitwidth))
    return (builder.sext if span.item.signed else builder.zext)(item, WORD)


@lower_builtin(operator.getitem, SpanType, types.SliceType)
def get_slice(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    bounds = context.make_helper(builder, sig.args[1], args[1])
    length = builder.extract_value(args[0], 1)
    stop = builder.select(builder.icmp_signed("<", bounds.stop, length), bounds.stop, length)
    address = address_of(context, builder, sig.args[0], args[0], bounds.start, 0)
    return make_span(builder, address, builder.sub(stop, bounds.start))


@lower_builtin(operator.setitem, SpanType, types.Integer, types.Integer)
def _set_item(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    span = sig.args[0]
    item = builder.trunc(args[2], ir.IntType(span.item.bitwidth))
    store(context, builder, span, args[0], args[1], item)
    return context.get_dummy_value()


@lower_builtin(len, SpanType)
def get_length(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@intrinsic
def as_uint16(typing_context: Any, span: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        items = builder.lshr(builder.extract_value(args[0], 1), WORD(1))
        return make_span(builder, builder.extract_value(args[0], 0), items)

    return SpanType(types.uint16)(span), generate


def _on_stack(item: Any, length: Any) -> Any:
    if not isinstance(length, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        memory = cgutils.alloca_once(builder, ir.IntType(item.bitwidth), size=length.literal_value)
        address = builder.bitcast(memory, BYTE.as_pointer())
        return make_span(builder, address, WORD(length.literal_value))

    return SpanType(item)(length), generate


@intrinsic(prefer_literal=True)
def stack_array(typing_context: Any, length: Any) -> Any:
    return _on_stack(types.int64, length)


@intrinsic(prefer_literal=True)
def stack_bytes(typing_context: Any, length: Any) -> Any:
    return _on_stack(types.uint8, length)
