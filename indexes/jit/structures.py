"""Immutable records of integers, arrays and other records, with methods that kernels can call.

A kernel sees a structure as one pointer to a table of words: an integer takes one, an array its
address and length, and a nested structure its own table. So passing one costs the same whatever
it holds, and a method is chosen at compile time by the structure's class.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from typing import Any, TypeAlias, dataclass_transform

import numpy as np

# A contiguous, one-dimensional array of integers. Inside a kernel its items read as int64 whatever
# their type, there are no negative indices, and no bounds checks unless NUMBA_BOUNDSCHECK=1.
Span: TypeAlias = np.ndarray

_OUR_PACKAGES = ("indexes", "parsing", "twolevel")
_class_names: set[str] = set()
_kinds: dict[tuple[Any, ...], int] = {}
_kind_numbers = itertools.count()


class _FieldsOnDemand:
    """Making a dataclass takes a millisecond, and every command would wait for dozens."""

    def __get__(self, instance: object, owner: type) -> dict[str, Any]:
        made: Any = dataclasses.dataclass(frozen=True, eq=False, init=False)(owner)
        return dict(made.__dataclass_fields__)


@dataclass_transform(frozen_default=True)
class Structure:
    """Subclass it like a frozen dataclass whose fields are ints, arrays or structures."""

    _class_name = ""
    _field_names = tuple[str, ...]()

    def __init__(self, *parts: Any, **named: Any) -> None:
        self.__dict__.update(zip(self._field_names, parts, strict=not named), **named)

    def __setattr__(self, name: str, value: Any) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot assign to field {name!r}")

    def __init_subclass__(cls) -> None:
        if cls.__module__.partition(".")[0] in _OUR_PACKAGES:
            kinds = [each for each in reversed(cls.__mro__) if Structure in each.__mro__[1:]]
            names = [name for each in kinds for name in each.__annotations__]
            cls.__dataclass_fields__ = _FieldsOnDemand()  # type: ignore[attr-defined]
        else:
            made: Any = dataclasses.dataclass(frozen=True, eq=False)(cls)
            names = [field.name for field in dataclasses.fields(made)]
        cls._field_names = tuple(dict.fromkeys(names))
        cls._class_name = f"{cls.__module__}.{cls.__qualname__}"
        if cls._class_name in _class_names:  # Defined again, as in a notebook.
            cls._class_name += f"#{len(_class_names)}"
        _class_names.add(cls._class_name)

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

    def same_as(self, other: "Structure") -> bool:
        pairs = zip(self.leaves(), other.leaves(), strict=True)
        return all(np.array_equal(ours, theirs) for (_, ours), (_, theirs) in pairs)

    @property
    def nbytes(self) -> int:
        return sum(leaf.nbytes if isinstance(leaf, np.ndarray) else 8 for _, leaf in self.leaves())

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple(self.parts().values())  # Addresses must not travel.

    @functools.cached_property
    def _kind(self) -> int:
        """Equal only for structures that kernels see alike."""
        key = type(self), kinds_of([getattr(self, name) for name in self._field_names])
        return _kinds.setdefault(key, next(_kind_numbers))

    @property
    def _numba_type_(self) -> Any:
        from indexes.jit.lowering.structures import type_of

        return type_of(self)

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


def described(value: Any) -> str:
    """How a kernel sees a value that is neither a structure nor a tuple."""
    if isinstance(value, np.ndarray):
        dtype = value.dtype
        if value.ndim != 1 or not value.flags.c_contiguous:
            raise TypeError("kernels take contiguous, one-dimensional arrays")
        if dtype.names and dtype != np.dtype([(name, np.int64) for name in dtype.names]):
            raise TypeError(f"the fields of a record must be int64, unlike those of {dtype}")
        if not dtype.names and (dtype.kind not in "iu" or not dtype.isnative):
            raise TypeError(f"kernels take arrays of native integers, not of {dtype}")
        return " ".join(dtype.names) if dtype.names else dtype.str
    if isinstance(value, bytes):
        return "|u1"
    if isinstance(value, np.integer) or type(value) in (int, bool, type(None)):
        return repr(int if isinstance(value, np.integer) else type(value))
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


def kinds_of(values: Any) -> tuple[Any, ...]:
    """A key that is equal only for values that kernels see alike, and is quick to make."""
    kinds: list[Any] = []
    for value in values:
        if type(value) is int:
            kinds.append(int)
        elif isinstance(value, np.ndarray):
            kinds.append((value.dtype,) if value.ndim == 1 and value.flags.c_contiguous else None)
        elif isinstance(value, Structure):
            kinds.append(value._kind)
        elif isinstance(value, tuple):
            kinds.append((type(value), kinds_of(value)))
        else:
            kinds.append(type(value))
    return tuple(kinds)
