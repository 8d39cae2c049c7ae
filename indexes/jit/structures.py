"""Immutable records of integers, arrays and other records, with methods that kernels can call.

A kernel sees a structure as one pointer to a table of words: an integer takes one, an array its
address and length, and a nested structure its own table. So passing one costs the same whatever
it holds, and a method is chosen at compile time by the structure's class.
"""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any, dataclass_transform

import numpy as np
import xxhash
from numba import types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox

from indexes.jit.records import RecordsType, records_type
from indexes.jit.spans import BYTE, WORD, SpanType, make_span, span_type

_ARRAYS = (SpanType, RecordsType)

# Types are pickled with compiled code, so they name their class and do not hold it.
_classes: dict[str, type] = {}
_types: "dict[tuple[Any, ...], StructureType]" = {}


class StructureType(types.Type):
    def __init__(self, class_name: str, fields: dict[str, Any]) -> None:
        self.class_name = class_name
        self.fields = fields
        self.offsets = {}
        self.words = 0
        for name, kind in fields.items():
            self.offsets[name] = self.words
            self.words += 2 if isinstance(kind, _ARRAYS) else getattr(kind, "words", 1)
        super().__init__(name=f"{class_name}({', '.join(map(str, fields.values()))})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        # Symbols from different processes meet in one linker, so the name must follow the content.
        return f"Structure{xxhash.xxh3_64_hexdigest(self.name.encode())}", ()


@dataclass_transform(frozen_default=True)
class Structure:
    """Subclass it like a frozen dataclass whose fields are ints, arrays or structures."""

    _class_name = ""
    _field_names = tuple[str, ...]()

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False)(cls)
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        cls._field_names = tuple(field.name for field in fields)
        cls._class_name = f"{cls.__module__}.{cls.__qualname__}"
        if cls._class_name in _classes:  # Defined again, as in a notebook.
            cls._class_name += f"#{len(_classes)}"
        _classes[cls._class_name] = cls

    @classmethod
    def field_names(cls) -> list[str]:
        return list(cls._field_names)

    def parts(self) -> dict[str, Any]:
        """The fields by name, in order."""
        return {name: getattr(self, name) for name in self.field_names()}

    def leaves(self, prefix: str = "") -> Iterator[tuple[str, Any]]:
        """Every integer and array at any depth, under its dotted name."""
        for name, part in self.parts().items():
            if isinstance(part, Structure):
                yield from part.leaves(f"{prefix}{name}.")
            else:
                yield prefix + name, part

    @property
    def nbytes(self) -> int:
        return sum(leaf.nbytes if isinstance(leaf, np.ndarray) else 8 for _, leaf in self.leaves())

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple(self.parts().values())  # Addresses must not travel.

    @functools.cached_property
    def _numba_type_(self) -> StructureType:
        parts = self.parts()
        key = self._class_name, kinds_of(tuple(parts.values()))
        if key not in _types:
            fields = {name: type_of(part) for name, part in parts.items()}
            _types[key] = StructureType(self._class_name, fields)
        return _types[key]

    @functools.cached_property
    def _words(self) -> list[int]:
        """Kept, so that a structure made for one query does not walk the index that it holds."""
        words: list[int] = []
        for part in self.parts().values():
            if isinstance(part, Structure):
                words += part._words
            else:
                words += [part.ctypes.data, len(part)] if isinstance(part, np.ndarray) else [part]
        return words

    @functools.cached_property
    def _address(self) -> int:
        # `setdefault` keeps one table alive for good even if two threads race here.
        return int(self.__dict__.setdefault("_table", np.array(self._words, np.int64)).ctypes.data)


_CONSTANT_TYPES = {int: types.int64, bool: types.boolean, type(None): types.none}


def type_of(value: Any) -> Any:
    """The type that a Python value has inside a kernel."""
    if isinstance(value, np.ndarray):
        if value.ndim != 1 or not value.flags.c_contiguous:
            raise TypeError("kernels take contiguous, one-dimensional arrays")
        return records_type(value.dtype) if value.dtype.names else span_type(value.dtype)
    if isinstance(value, Structure):
        return value._numba_type_
    if type(value) in _CONSTANT_TYPES:
        return _CONSTANT_TYPES[type(value)]
    if isinstance(value, np.integer):
        return types.int64
    if isinstance(value, bytes):
        return SpanType(types.uint8)
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([type_of(each) for each in value], type(value))
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


def kinds_of(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """A key that is equal only for values of equal `type_of`, and far quicker to make."""
    kinds: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            kinds.append(value.ndim == 1 and value.flags.c_contiguous and (value.dtype,))
        elif isinstance(value, Structure):
            kinds.append((Structure, value._numba_type_._code))
        elif isinstance(value, tuple):
            kinds.append((type(value), kinds_of(value)))
        else:
            kinds.append(type(value))
    return tuple(kinds)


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
        method: Any = getattr(_classes[structure.class_name], name, None)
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
