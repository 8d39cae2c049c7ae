"""Small records with named fields, at no cost.

A `Record` is mutable and holds integers. It lives in an array or on the stack, and a kernel sees it
as one pointer, so `searches[i].low += 1` changes the array. A `NamedTuple` is a value: it may hold
anything that a kernel can, lives in registers, and may have methods that are kernels.
"""

from collections.abc import Iterator
from typing import Any, ClassVar, Protocol, Self, TypeVar, overload

import numpy as np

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


class RecordClass(type):
    """So that a kernel can name a record's class."""


class Record(metaclass=RecordClass):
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
