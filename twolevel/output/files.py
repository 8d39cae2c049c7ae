"""A file that is written as it is made, compressed as its name says, and whole or not there."""

import contextlib
import os
import sys
from typing import IO, Any

from twolevel.storage.atomic_file import replacing


def is_stream(path: str) -> bool:
    """A pipe or a device, which cannot be replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def opened(path: str) -> contextlib.AbstractContextManager[IO[bytes]]:
    return open(path, "wb") if is_stream(path) else replacing(path)


class _Plain:
    def compress(self, data: Any) -> Any:
        return data

    def flush(self) -> bytes:
        return b""


def compressor_for(path: str) -> Any:
    """It has `compress` and `flush`. Each is at a quick level."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix in (".gz", ".gzip"):
        from isal import isal_zlib

        return isal_zlib.compressobj(wbits=31)
    if suffix == ".bz2":
        import bz2

        return bz2.BZ2Compressor()
    if suffix == ".xz":
        import lzma

        return lzma.LZMACompressor(preset=1)
    if suffix in (".zst", ".zstd"):
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd

        return zstd.ZstdCompressor()
    return _Plain()
