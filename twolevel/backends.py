"""The parse backends by name: ours, and plug-ins."""

import importlib

from indexes.backends.protocol import Backend
from twolevel.errors import OptionError

ENTRY_POINT_GROUP = "twolevel.backends"

_BUILT_IN = {
    "fast-rlcsa": "indexes.backends.fast_rlcsa:FastRlcsa",
    "rlcsa": "indexes.backends.rlcsa:Rlcsa",
    "csa": "indexes.backends.csa:Csa",
}


def backend_named(name: str) -> type[Backend]:
    if name not in _BUILT_IN:
        raise OptionError(f"there is no backend {name!r}: choose from {', '.join(_BUILT_IN)}")
    module, _, attribute = _BUILT_IN[name].partition(":")
    backend: type[Backend] = getattr(importlib.import_module(module), attribute)
    return backend
