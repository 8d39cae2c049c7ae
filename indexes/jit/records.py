"""Small records with named fields, at no cost.

A `Record` is mutable and holds integers. It lives in an array or on the stack, and a kernel sees it
as one pointer, so `searches[i].low += 1` changes the array. A `NamedTuple` is a value: it may hold
anything that a kernel can, lives in registers, and may have methods that are kernels.
"""

import functools
import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeVar, overload

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import (
    RefType,
    iternext_impl,
    lower_builtin,
    lower_constant,
    lower_getattr_generic,
    lower_setattr_generic,
)
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
    signature,
)
from numba.extending import intrinsic, models, register_model, typeof_impl, unbox

from indexes.jit import spans
from indexes.jit.spans import BYTE, WORD

Item = TypeVar("Item", covariant=True)


class Records(Protocol[Item]):
    """An array of records: numpy's structured array of int64 fields, or one on the stack."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Item]: ...

    @overload
    def __getitem__(self, index: int) -> Item: ...

    @overload
    def __getitem__(self, index: slice) -> Self: ...

    def __setitem__(self, index: int, record: Any) -> None: ...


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
    names = dtype.names or ()
    if dtype != np.dtype([(name, np.int64) for name in names]):
        raise TypeError(f"the fields of a record must be int64, unlike those of {dtype}")
    return RecordsType(RecordType(names))


class _RecordClass(type):
    """So that a kernel can name a record's class."""


@typeof_impl.register(_RecordClass)
def _type_of_class(kind: Any, context: Any) -> Any:
    return _ClassType(records_type(kind.dtype).item)


class Record(metaclass=_RecordClass):
    """Subclass it with a type hint of `int` for each field. A subclass's fields come last."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        owners = [each for each in reversed(cls.__mro__) if each not in (Record, object)]
        names = [name for each in owners for name in each.__annotations__]
        cls.dtype = np.dtype([(name, np.int64) for name in names])

    @classmethod
    def array(cls, length: int) -> Any:
        """`length` records of zeros, for Python to hand to kernels."""
        return np.zeros(length, cls.dtype)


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


if TYPE_CHECKING:
    Kind = TypeVar("Kind", bound=Record)

    def stack_records(kind: type[Kind], length: int) -> Records[Kind]: ...

else:

    @intrinsic(prefer_literal=True)
    def stack_records(typing_context, kind, length):
        """A constant number of uninitialised records, alive until their kernel returns."""
        if not isinstance(kind, _ClassType) or not isinstance(length, types.IntegerLiteral):
            return None

        def generate(context, builder, sig, args):
            words = len(kind.item.fields) * length.literal_value
            memory = builder.bitcast(cgutils.alloca_once(builder, WORD, words), BYTE.as_pointer())
            return spans.make_span(builder, memory, WORD(length.literal_value))

        return RecordsType(kind.item)(kind, length), generate
