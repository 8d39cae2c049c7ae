"""Reading a config, and saying in one line what is wrong with it."""

import os
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from experiments.config.schema import CONFIG_FORMAT, Config, unknown
from twolevel.errors import InputError, OptionError
from twolevel.readers.source import Source

DATA_VARIABLE = "TWOLEVEL_DATA"
BUNDLED = Path(__file__).parents[1] / "configs"


def find_config(name: str) -> Path:
    """A file of this name, or else the bundled config."""
    bundled = {path.stem: path for path in sorted(BUNDLED.glob("*.toml"))}
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    if name in bundled:
        return bundled[name]
    raise InputError(f"{name}: no such file, and {unknown('bundled config', name, bundled)}")


def find_file(name: str, folder: Path) -> Path:
    """Relative to the config's folder, or else to the data folder."""
    data_folder = os.environ.get(DATA_VARIABLE)
    for base in [folder, *([Path(data_folder)] if data_folder else [])]:
        path = base / os.path.expanduser(name)
        if path.is_file():
            return path.absolute()
    if data_folder:
        raise InputError(f"{name}: no such file beside the config or in {data_folder}")
    raise InputError(f"{name}: no such file beside the config, and {DATA_VARIABLE} is not set")


def _describe(error: Any) -> str:
    """Such as "workload 2: length: ...". Only tables are numbered; a value is quoted instead."""
    place = list(error["loc"])
    words = [
        f"{key} {following + 1}" if depth == 0 and isinstance(following, int) else key
        for depth, (key, following) in enumerate(zip(place, [*place[1:], None], strict=False))
        if isinstance(key, str)
    ]
    if error["type"] == "missing":
        return ": ".join([*words[:-1], f"the key {place[-1]!r} is missing"])
    if error["type"] == "value_error":
        return ": ".join([*words, str(error["ctx"]["error"])])
    expected = {"model_type": "should be a table", "too_short": "should hold a value"}.get(
        error["type"], error["msg"].removeprefix("Input ")
    )
    return ": ".join([*words, f"{expected}, not {error['input']!r:.60}"])


def read_config(path: Path) -> Config:
    with Source(path) as source:
        text = "\n".join(source.lines())
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    version = values.get("format", CONFIG_FORMAT)
    if version != CONFIG_FORMAT:
        raise OptionError(f"{path}: this version reads format = {CONFIG_FORMAT}, not {version!r}")
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        raise OptionError(f"{path}: {_describe(error.errors()[0])}") from None
