"""Count, locate and find long exact matches in collections of similar genomes."""

import importlib
from typing import TYPE_CHECKING, Any

from twolevel.errors import (
    IndexFileError,
    InputError,
    OptionError,
    RecordError,
    ResourceError,
    TwoLevelError,
)

if TYPE_CHECKING:
    from indexes.backends.contract import check_backend
    from indexes.backends.protocol import Backend
    from indexes.jit import kernel
    from twolevel.backends import register_backend
    from twolevel.index import Index

__version__ = "0.1.0"

__all__ = [
    "Backend",
    "Index",
    "IndexFileError",
    "InputError",
    "OptionError",
    "RecordError",
    "ResourceError",
    "TwoLevelError",
    "check_backend",
    "kernel",
    "register_backend",
]

# These bring in numba, which `twolevel --help` should not wait for.
_LAZY = {
    "Backend": "indexes.backends.protocol",
    "Index": "twolevel.index",
    "check_backend": "indexes.backends.contract",
    "kernel": "indexes.jit",
    "register_backend": "twolevel.backends",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'twolevel' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_LAZY[name]), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
