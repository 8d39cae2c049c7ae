"""Opening a saved index: a file, or a folder of shards."""

import os
from typing import TYPE_CHECKING

from twolevel.engine import Engine, SingleEngine
from twolevel.errors import OptionError
from twolevel.storage import index_file
from twolevel.storage.atomic_file import StrPath

if TYPE_CHECKING:
    from distributed import Client


def load_engine(path: StrPath, verify: bool, client: "Client | None") -> Engine:
    if os.path.isdir(path):
        from twolevel.shards.engine import load_folder

        return load_folder(path, verify, client)
    data = index_file.load(path, verify)
    if client is not None:
        raise OptionError(f"{os.fspath(path)} is one file, and Dask needs a folder of shards")
    return SingleEngine(data)
