"""Search a collection of similar genomes for patterns, genes, PCR assays and reads."""

import importlib.util
import os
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
    from twolevel import blocks
    from twolevel.backends import register_backend
    from twolevel.index import Index
    from twolevel.tokens.index import TokenIndex

__version__ = "0.2.0"

__all__ = [
    "Backend",
    "Index",
    "IndexFileError",
    "InputError",
    "OptionError",
    "RecordError",
    "ResourceError",
    "TokenIndex",
    "TwoLevelError",
    "blocks",
    "check_backend",
    "kernel",
    "register_backend",
]


def _check_not_hidden(package: str) -> None:
    """A user's module of this name would fail our imports with an error that blames us."""
    try:
        found = importlib.util.find_spec(package)
    except ValueError:  # Made by hand, so there is no file to name.
        return
    ours = os.path.join(os.path.dirname(os.path.dirname(__file__)), package, "__init__.py")
    if found and found.origin and os.path.realpath(found.origin) != os.path.realpath(ours):
        raise ImportError(
            f"{found.origin} hides twolevel's own package {package!r}: give it another name",
            name=package,
            path=found.origin,
        )


_check_not_hidden("indexes")
_check_not_hidden("parsing")

# These bring in numpy, which `twolevel --help` should not wait for.
_LAZY = {
    "Backend": "indexes.backends.protocol",
    "Index": "twolevel.index",
    "TokenIndex": "twolevel.tokens.index",
    "check_backend": "indexes.backends.contract",
    "kernel": "indexes.jit",
    "register_backend": "twolevel.backends",
}


def __getattr__(name: str) -> Any:
    if name == "blocks":
        return importlib.import_module("twolevel.blocks")
    if name not in _LAZY:
        raise AttributeError(f"module 'twolevel' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_LAZY[name]), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
