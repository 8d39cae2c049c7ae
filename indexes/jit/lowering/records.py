"""Records, arrays of them, and the methods of named tuples, inside kernels."""

import functools
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model, typeof_impl, unbox

from indexes.jit.lowering import spans
from indexes.jit.lowering.numba_internals import (
    AbstractTemplate,
    AttributeTemplate,
    RefType,
    cgutils,
    infer_getattr,
    infer_global,
    iternext_impl,
    lower_builtin,
    lower_constant,
    lower_getattr_generic,
    lower_setattr_generic,
    signature,
)
from indexes.jit.lowering.spans import BYTE, WORD
from indexes.jit.records import RecordClass


class RecordType(types.Type):
    """Records with the same field names have one type, whatever their class."""

    def __init__(self, fields: tuple[str, ...]) -> None:
        self.fields = fields
        self.bitwidth = 64 * len(fields)
        super().__init__(name=f"Record[{' '.join(fields)}]")


class RecordsType(types.IterableType):
    def __init__(self, item: RecordType) -> None:
        self.item = item
        super().__init__(name=f"Records[{' '.join(item.fields)}]")

    @property
    def iterator_type(self) -> Any:
        return _IteratorType(self)


class _IteratorType(types.SimpleIteratorType):
    def __init__(self, records: RecordsType) -> None:
        self.records = records
        super().__init__(f"Iterator[{records}]", records.item)


class _ClassType(types.Dummy):
    def __init__(self, item: RecordType) -> None:
        self.item = item
        super().__init__(name=f"Class[{item}]")


@functools.cache
def records_type(dtype: np.dtype) -> RecordsType:
    return RecordsType(RecordType(dtype.names or ()))


@typeof_impl.register(RecordClass)
def _type_of_class(kind: Any, context: Any) -> Any:
    return _ClassType(records_type(kind.dtype).item)


register_model(_ClassType)(models.OpaqueModel)
register_model(RecordsType)(spans.SpanModel)
unbox(RecordsType)(spans.unbox_span)


@lower_constant(_ClassType)
def _class_constant(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return context.get_dummy_value()


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: RecordType) -> None:
        super().__init__(manager, record, WORD.as_pointer())


@register_model(_IteratorType)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, iterator: _IteratorType) -> None:
        members = [("records", iterator.records), ("index", types.EphemeralPointer(types.int64))]
        super().__init__(manager, iterator, members)


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        return types.int64 if name in record.fields else None


@infer_getattr
class _TupleMethods(AttributeTemplate):
    key = types.BaseNamedTuple

    def generic_resolve(self, value: Any, name: str) -> Any:
        method: Any = getattr(value.instance_class, name, None)
        return method.bound_type(value) if hasattr(method, "bound_type") else None


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, record: RecordType, value: Any, name: str) -> Any:
    return builder.load(builder.gep(value, [WORD(record.fields.index(name))]))


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    field = builder.gep(args[0], [WORD(sig.args[0].fields.index(name))])
    builder.store(context.cast(builder, args[1], sig.args[1], types.int64), field)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        records, index = args
        if not isinstance(records, RecordsType):
            return None
        if isinstance(index, types.SliceType) and not index.has_step:
            return signature(records, records, types.slice2_type)
        integer = isinstance(index, types.Integer)
        return signature(records.item, records, types.int64) if integer else None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        records, _, record = args
        fits = isinstance(records, RecordsType) and record == records.item
        return signature(types.none, records, types.int64, record) if fits else None


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return signature(types.int64, *args) if isinstance(args[0], RecordsType) else None


def _record_at(
    context: Any, builder: Any, records: Any, value: Any, index: Any, checked: bool = True
) -> Any:
    # Hiding the index from LLVM keeps it from vectorising loops over records, which would take
    # gathers: those are slow to run and to compile, and overlap fewer cache misses.
    hidden = ir.InlineAsm(ir.FunctionType(WORD, [WORD]), "", "=r,0")
    index = builder.call(hidden, [index], attrs=("readnone", "nounwind"))
    size = spans.item_bytes(records) * checked
    address = spans.address_of(context, builder, records, value, index, size)
    return builder.bitcast(address, WORD.as_pointer())


@lower_builtin(operator.getitem, RecordsType, types.Integer)
def _get_record(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return _record_at(context, builder, sig.args[0], *args)


def _copy(context: Any, builder: Any, record: RecordType, source: Any, target: Any) -> Any:
    for field in map(WORD, range(len(record.fields))):
        builder.store(builder.load(builder.gep(source, [field])), builder.gep(target, [field]))
    return context.get_dummy_value()


@lower_builtin(operator.setitem, RecordsType, types.Integer, RecordType)
def _set_record(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    target = _record_at(context, builder, sig.args[0], args[0], args[1])
    return _copy(context, builder, sig.args[2], args[2], target)


@intrinsic
def copy_record(typing_context: Any, source: Any, target: Any) -> Any:
    if not isinstance(source, RecordType) or source != target:
        return None
    return types.none(source, target), lambda context, builder, _, args: _copy(
        context, builder, source, *args
    )


lower_builtin(operator.getitem, RecordsType, types.SliceType)(spans.get_slice)
lower_builtin(len, RecordsType)(spans.get_length)


@lower_builtin("getiter", RecordsType)
def _iterate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    iterator = context.make_helper(builder, sig.return_type)
    iterator.records, iterator.index = args[0], cgutils.alloca_once_value(builder, WORD(0))
    return iterator._getvalue()


@lower_builtin("iternext", _IteratorType)
@iternext_impl(RefType.UNTRACKED)
def _next_record(context: Any, builder: Any, sig: Any, args: Any, result: Any) -> None:
    iterator = context.make_helper(builder, sig.args[0], args[0])
    index = builder.load(iterator.index)
    result.set_valid(builder.icmp_signed("<", index, builder.extract_value(iterator.records, 1)))
    result.yield_(_record_at(context, builder, sig.args[0].records, iterator.records, index, False))
    builder.store(builder.add(index, WORD(1), flags=["nsw"]), iterator.index)


@intrinsic(prefer_literal=True)
def stack_records(typing_context: Any, kind: Any, length: Any) -> Any:
    if not isinstance(kind, _ClassType) or not isinstance(length, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        words = len(kind.item.fields) * length.literal_value
        memory = builder.bitcast(cgutils.alloca_once(builder, WORD, words), BYTE.as_pointer())
        return spans.make_span(builder, memory, WORD(length.literal_value))

    return RecordsType(kind.item)(kind, length), generate
