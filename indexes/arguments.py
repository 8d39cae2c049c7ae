"""Checks of what Python hands to the public structures, since kernels check no bounds."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from indexes.jit import Span
from indexes.jit.kernels import Kernel

LARGEST = 2**57 - 1  # What one unaligned load can read.


def within(name: str, value: Any, least: int = 0, most: int = LARGEST) -> None:
    if not least <= operator.index(value) <= most:
        raise ValueError(f"{name} must be from {least:,} to {most:,}, not {value:,}")


def all_within(name: str, values: Any, least: int = 0, most: int = LARGEST) -> Span:
    array = np.asarray(values)
    if array.ndim != 1 or (len(array) and array.dtype.kind not in "iub"):
        raise TypeError(f"{name} must be a one-dimensional array of integers")
    for extreme in (array.min(), array.max()) if len(array) else ():
        within(name, int(extreme), least, most)
    return array


class _CheckedKernel(Kernel):
    def __init__(self, kernel: Any, check: Callable[..., object]) -> None:
        vars(self).update(vars(kernel))
        self.check = check

    def __call__(self, *args: Any) -> Any:
        self.check(*args)
        return super().__call__(*args)


def checked(check: Callable[..., object]) -> Callable[[Any], Any]:
    """For a kernel: `check` sees the arguments of each call from Python, and none from kernels."""
    return lambda kernel: _CheckedKernel(kernel, check)
