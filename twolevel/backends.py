"""The parse backends by name: ours, and plug-ins (docs/how-to/plugins.md).

Index files name their backend, so a name alone never says what to import. Only the user does: by
installing a package, by registering a class, or in PLUGINS_VARIABLE.
"""

import contextlib
import importlib
import importlib.util
import inspect
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import xxhash

from twolevel.errors import OptionError

if TYPE_CHECKING:
    from indexes.backends.protocol import Backend

ENTRY_POINT_GROUP = "twolevel.backends"
PLUGINS_VARIABLE = "TWOLEVEL_PLUGINS"

_BUILT_IN = {
    "fast-rlcsa": "indexes.backends.fast_rlcsa:FastRlcsa",
    "rlcsa": "indexes.backends.rlcsa:Rlcsa",
    "csa": "indexes.backends.csa:Csa",
    "move": "indexes.backends.move:Move",
    "rlfm": "indexes.backends.rlfm:Rlfm",
}
# The same structures as the paper lays them out. In format 1 these had the plain names.
_LITERAL = {
    "literal-fast-rlcsa": "indexes.backends.literal_fast_rlcsa:LiteralFastRlcsa",
    "literal-rlcsa": "indexes.backends.literal_rlcsa:LiteralRlcsa",
    "literal-rlfm": "indexes.backends.literal_rlfm:LiteralRlfm",
}
_OURS = _BUILT_IN | _LITERAL
ALL_OUR_NAMES = tuple(_OURS)

_registered: "dict[str, type[Backend]]" = {}


def _path_of(backend: type) -> str:
    return f"{backend.__module__}:{backend.__qualname__}"


def register_backend(name: str, backend: "type[Backend]") -> None:
    """Let this process build and load indexes with `backend=name`."""
    from indexes.backends.contract import check_class

    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name):
        raise OptionError(f"a backend's name is letters, digits and any of _.+-, not {name!r}")
    try:
        check_class(backend)
    except TypeError as error:
        raise OptionError(f"the backend {name!r} cannot be used: {error}") from None
    # A class that is defined again, as in a notebook, takes its own place.
    holder = _path_of(_registered[name]) if name in _registered else _OURS.get(name)
    if holder not in (None, _path_of(backend)):
        raise OptionError(f"the backend name {name!r} is taken by {holder}")
    _registered[name] = backend


@contextlib.contextmanager
def _importing(source: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise OptionError(f"cannot load the plug-in {source}: {cause}") from error


def _module_name(path: Path) -> str:
    """The name that `import` would use, unless another module has it."""
    name = re.sub(r"\W", "_", path.stem)
    with contextlib.suppress(ValueError):
        holder = importlib.util.find_spec(name)
        if holder is None or Path(holder.origin or "").resolve() == path:
            return name
    return f"{name}_{xxhash.xxh32_hexdigest(os.fsencode(path))}"


def _import_file(path: Path) -> ModuleType:
    name = _module_name(path)
    if name not in sys.modules:
        spec: Any = importlib.util.spec_from_file_location(name, path)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        sys.path.append(str(path.parent))  # It may import its neighbours.
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
        finally:
            sys.path.remove(str(path.parent))
    return sys.modules[name]


def _import_class(source: str) -> Any:
    where, _, attribute = source.rpartition(":")
    if where.endswith(".py"):
        return getattr(_import_file(Path(where).expanduser().resolve()), attribute)
    return getattr(importlib.import_module(where), attribute)


def load_plugin(source: str) -> str:
    """Import and register "path/to/file.py:Class" or "module:Class".

    Returns the name that its module registers it under, or else the class's own.
    """
    where, _, attribute = source.rpartition(":")
    if not where or not attribute.isidentifier():
        raise OptionError(f"a plug-in is FILE.py:Class or module:Class, not {source!r}")
    with _importing(source):
        backend = _import_class(source)
    for name, registered in _registered.items():
        if registered is backend:
            return name
    register_backend(attribute, backend)
    return attribute


def backend_named(name: str) -> "type[Backend]":
    if not isinstance(name, str):
        raise OptionError(f"backend must be a name, not {name!r}: see twolevel.register_backend")
    if name in _OURS:
        built_in: type[Backend] = _import_class(_OURS[name])
        return built_in
    if name not in _registered:
        for source in os.environ.get(PLUGINS_VARIABLE, "").split(","):
            if source.strip():
                load_plugin(source.strip())
    if name not in _registered:
        from importlib.metadata import entry_points

        installed = entry_points(group=ENTRY_POINT_GROUP)
        if name not in installed.names:
            known = ", ".join(dict.fromkeys([*_OURS, *_registered, *sorted(installed.names)]))
            raise OptionError(
                f"there is no backend {name!r}: choose from {known}; for a plug-in, install its"
                f" package, set {PLUGINS_VARIABLE}=FILE.py:Class or call twolevel.register_backend"
            )
        with _importing(installed[name].value):
            backend = installed[name].load()
        register_backend(name, backend)
    return _registered[name]


def stored_backend(name: str, fields: Iterable[str]) -> "type[Backend]":
    """The class of a stored backend with these fields. One from format 1 keeps its layout."""
    if f"literal-{name}" in _LITERAL:
        literal = backend_named(f"literal-{name}")
        if set(fields) == set(literal.field_names()):
            return literal
    return backend_named(name)


def source_checksum(backend: type) -> str:
    """Of the files of a backend's classes, and of the modules beside them that they use."""
    modules = [sys.modules.get(each.__module__) for each in backend.__mro__]
    files = {file for module in modules if (file := getattr(module, "__file__", None))}
    ours = os.path.dirname(os.path.dirname(__file__))
    packages = tuple(os.path.join(ours, each, "") for each in ("indexes", "twolevel"))
    folders = {os.path.dirname(file) for file in files if not file.startswith(packages)}
    for module in [each for each in modules if each]:
        for value in vars(module).values():
            user = value if isinstance(value, ModuleType) else inspect.getmodule(value)
            file = getattr(user, "__file__", None)
            files |= {file} if file and os.path.dirname(file) in folders else set()
    checksum = xxhash.xxh3_64()
    for file in sorted(files):
        with contextlib.suppress(OSError):
            checksum.update(Path(file).read_bytes())
    return checksum.hexdigest()
