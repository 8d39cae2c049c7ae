"""Opening a saved index: a file, or a folder of shards."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from twolevel.backends import backend_named
from twolevel.errors import OptionError
from twolevel.model.levels import IndexData
from twolevel.queries.engine import Engine, SingleEngine
from twolevel.storage import index_file
from twolevel.storage.atomic_file import StrPath

if TYPE_CHECKING:
    from distributed import Client


def _is_of_format_1(data: IndexData) -> bool:
    """Told by what it lacks, since later releases saved such an index as it was."""
    description, levels = data.description, data.forward
    return (
        (description["locate"] and data.samples is None)
        or (description["phrases"] == "exact" and not levels.spells_phrases)
        or type(levels.parse) is not backend_named(description["backend"])
    )


def _converted(data: IndexData) -> IndexData:
    """Built anew from its records, as by a merge."""
    from twolevel.updating import merged

    old = SingleEngine(replace(data, converted=True))
    return replace(merged([old], "keep").data, converted=True)


def load_engine(path: StrPath, verify: bool, client: "Client | None") -> Engine:
    if os.path.isdir(path):
        from twolevel.shards.engine import load_folder

        return load_folder(path, verify, client)
    data = index_file.load(path, verify)
    if client is not None:
        raise OptionError(f"{os.fspath(path)} is one file, and Dask needs a folder of shards")
    return SingleEngine(_converted(data) if _is_of_format_1(data) else data)
