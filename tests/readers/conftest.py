import os
from pathlib import Path

import numpy as np
import pytest

from twolevel.readers.files import SequenceFile


def _records(chunks):
    """The (name, symbols) pairs in chunks, checking what every chunk promises."""
    names, starts, symbols = [], [], bytearray()
    for chunk in list(chunks):  # all first: a reused buffer would show
        assert chunk.symbols.dtype == np.uint8 and chunk.symbols.flags.c_contiguous
        assert chunk.starts.dtype == np.int64
        assert (np.diff([0, *chunk.starts, len(chunk.symbols)]) >= 0).all()
        new_names = [" ".join(line.split()) for line in chunk.names.decode().splitlines()]
        assert all(new_names)
        assert "".join(name + "\n" for name in new_names).encode() == chunk.names
        assert len(new_names) == len(chunk.starts)
        names += new_names
        starts += (chunk.starts + len(symbols)).tolist()
        symbols += chunk.symbols.tobytes()
    bounds = [*starts, len(symbols)]
    assert bounds[0] == 0
    return [(name, bytes(symbols[bounds[at] : bounds[at + 1]])) for at, name in enumerate(names)]


@pytest.fixture
def records_of():
    return _records


@pytest.fixture
def read(tmp_path):
    """Read a path, or bytes through a file named `input`, as (format, records)."""

    def read(content, **options):
        path = content
        if isinstance(content, bytes):
            path = tmp_path / "input"
            path.write_bytes(content)
        with SequenceFile(path, **options) as file:
            return file.format, _records(file)

    return read


@pytest.fixture
def real_data():
    if not os.environ.get("TWOLEVEL_DATA"):
        pytest.skip("TWOLEVEL_DATA is not set")
    return Path(os.environ["TWOLEVEL_DATA"])
