"""Every compile setting, in one place."""

from typing import Any

from numba import config

BOUNDS_CHECKS = bool(config.BOUNDSCHECK)

# `_nrt` is undocumented; without it numba counts references, which costs a factor of 3 to 8.
_SHARED: dict[str, Any] = {
    "nopython": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

CALLED_FROM_PYTHON = {**_SHARED, "nogil": True}
CALLED_FROM_KERNELS = {**_SHARED, "no_cpython_wrapper": True}


def has_bmi2(context: Any) -> bool:
    """Whether the CPU being compiled for has `pdep` and `pext`."""
    _triple, _cpu, features = context.codegen().magic_tuple()
    return "+bmi2" in features.split(",")
