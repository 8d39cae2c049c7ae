"""The thin layer over numba that every kernel is written in.

Kernels allocate nothing and count no references. Inside one, an array is a `Span` (an address and
a length) whose items read as int64, and a `Structure` is one pointer with fields and methods. What
changes during a search is a `Record`.

Only `lowering/` imports numba, and it is loaded only when a kernel has to be compiled.
"""

from indexes.jit.intrinsics import stack_array, stack_records
from indexes.jit.kernels import kernel, outlined_kernel
from indexes.jit.records import Record, Records
from indexes.jit.structures import Span, Structure

__all__ = [
    "Record",
    "Records",
    "Span",
    "Structure",
    "kernel",
    "outlined_kernel",
    "stack_array",
    "stack_records",
]
