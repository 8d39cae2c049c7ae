"""Structures inside kernels, and the type that any Python value has there."""

from typing import Any

import numpy as np
import xxhash
from numba import types
from numba.extending import NativeValue, models, register_model, unbox

from indexes.jit.lowering.numba_internals import (
    AttributeTemplate,
    infer_getattr,
    lower_getattr_generic,
)
from indexes.jit.lowering.records import RecordsType, records_type
from indexes.jit.lowering.spans import BYTE, WORD, SpanType, make_span, span_type
from indexes.jit.structures import Structure

_ARRAYS = (SpanType, RecordsType)


class StructureType(types.Type):
    def __init__(self, owner: type[Structure], fields: dict[str, Any]) -> None:
        self.owner = owner
        self.fields = fields
        self.offsets = {}
        self.words = 0
        for name, kind in fields.items():
            self.offsets[name] = self.words
            self.words += 2 if isinstance(kind, _ARRAYS) else getattr(kind, "words", 1)
        super().__init__(name=f"{owner._class_name}({', '.join(map(str, fields.values()))})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        # The name in full would make symbols of many kilobytes.
        return f"Structure{xxhash.xxh3_64_hexdigest(self.name.encode())}", ()


_types: dict[int, StructureType] = {}


def type_of(value: Any) -> Any:
    """For a value that `described` accepts."""
    if isinstance(value, np.ndarray):
        return records_type(value.dtype) if value.dtype.names else span_type(value.dtype)
    if isinstance(value, Structure):
        if value._kind not in _types:
            fields = {name: type_of(part) for name, part in value.parts().items()}
            _types[value._kind] = StructureType(type(value), fields)
        return _types[value._kind]
    if isinstance(value, bytes):
        return SpanType(types.uint8)
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([type_of(each) for each in value], type(value))
    return {bool: types.boolean, type(None): types.none}.get(type(value), types.int64)


@register_model(StructureType)
class _StructureModel(models.PrimitiveModel):
    def __init__(self, manager: Any, structure: StructureType) -> None:
        super().__init__(manager, structure, WORD.as_pointer())


@unbox(StructureType)
def _unbox_structure(structure: StructureType, value: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(value, "_address")
    table = c.builder.inttoptr(c.pyapi.long_as_longlong(address), WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(table, is_error=c.pyapi.c_api_error())


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StructureType

    def generic_resolve(self, structure: StructureType, name: str) -> Any:
        if name in structure.fields:
            return structure.fields[name]
        method: Any = getattr(structure.owner, name, None)
        return method.bound_type(structure) if hasattr(method, "bound_type") else None


@lower_getattr_generic(StructureType)
def _get_field(context: Any, builder: Any, structure: StructureType, table: Any, name: str) -> Any:
    kind = structure.fields[name]
    field = builder.gep(table, [WORD(structure.offsets[name])])

    def word(index: int) -> Any:
        value = builder.load(builder.gep(field, [WORD(index)]))
        # The table never changes, so LLVM may keep its words in registers across stores.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, StructureType):
        return field
    if isinstance(kind, _ARRAYS):
        return make_span(builder, builder.inttoptr(word(0), BYTE.as_pointer()), word(1))
    return context.cast(builder, word(0), types.int64, kind)
