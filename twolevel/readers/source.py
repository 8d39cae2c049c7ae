"""The bytes of a file or pipe, decompressed as its first bytes ask."""

import codecs
import contextlib
import itertools
import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, TypeGuard

from twolevel.errors import InputError
from twolevel.runtime.messages import warn

Input = str | os.PathLike[str] | IO[Any]

_BLOCK_BYTES = 1 << 20
_COMPRESSED_BLOCK_BYTES = 1 << 16
_MAGIC_BYTES = 16
_MOST_LAYERS = 4

_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b(\x08|\Z)"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90|.{0,5}\Z)", re.DOTALL),
    "xz": re.compile(rb"\xfd7zXZ"),
    # It has no mark: these are its usual settings, and an unknown or a plausible size.
    "lzma": re.compile(rb"[\0-\xe0]\0...\xff{8}\0|\x5d\0\0...{5}\0{4}[^\0]", re.DOTALL),
    # pzstd starts with a skippable frame.
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
}
_BGZF_HEADER = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC\x02\x00(..)", re.DOTALL)
_BGZF_BLOCK_BYTES = 1 << 16


def peek(blocks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """The first `size` bytes of a stream (fewer only if it ends), and the whole stream again."""
    taken = bytearray()
    while len(taken) < size and (block := next(blocks, None)) is not None:
        taken += block
    return bytes(taken[:size]), itertools.chain([bytes(taken)], blocks)


def split(blocks: Iterable[bytes], size: int) -> Iterator[bytes]:
    """The same bytes, in blocks of 1 to `size` bytes."""
    for block in blocks:
        for start in range(0, len(block), size):
            yield block[start : start + size]


def is_open_file(value: object) -> TypeGuard[IO[Any]]:
    return callable(getattr(value, "read", None)) and hasattr(value, "readline")


def path_of(input: Input) -> str:
    """An open file's path, if it has one."""
    if not is_open_file(input):
        return os.fsdecode(input)  # type: ignore[arg-type]
    name = getattr(input, "name", None)
    return os.fsdecode(name) if name and isinstance(name, str | bytes | os.PathLike) else "input"


def _beneath(file: IO[Any]) -> IO[Any]:
    """The bytes under a text file that is still unread, since they may be compressed or UTF-16."""
    with contextlib.suppress(AttributeError, LookupError, OSError, TypeError, ValueError):
        if codecs.lookup(file.encoding).name in ("utf-8", "ascii") and file.tell() == 0:  # type: ignore[attr-defined]
            return file.buffer  # type: ignore[attr-defined]
    return file


def _is_past_start(file: IO[Any]) -> bool:
    with contextlib.suppress(AttributeError, OSError, ValueError):
        return file.tell() > 0
    return False


class Source:
    """The file at a path, standard input for `-`, or the rest of a file that is open."""

    def __init__(self, input: Input) -> None:
        self.path = path_of(input)
        self.is_stdin = self.path == "-"
        self.name = "standard input" if self.is_stdin else _printable(self.path)
        self._is_borrowed = self.is_stdin or is_open_file(input)
        self._bytes_read = 0
        if self.is_stdin and sys.stdin is None:
            raise InputError("standard input is closed")
        try:
            if is_open_file(input):
                self._file = _beneath(input)
            else:
                self._file = sys.stdin.buffer if self.is_stdin else open(self.path, "rb")  # noqa: SIM115
        except (OSError, ValueError) as error:
            raise self._unreadable(error) from None
        status = None if self._is_borrowed else os.fstat(self._file.fileno())
        self.size = status.st_size if status and stat.S_ISREG(status.st_mode) else None

    def close(self) -> None:
        if not self._is_borrowed:
            self._file.close()

    def fraction_read(self) -> float | None:
        if self.size is None:
            return None
        return min(self._bytes_read / self.size, 1.0) if self.size else 1.0

    def blocks(self) -> Iterator[bytes]:
        """The content, with every layer of compression taken off."""
        blocks = self._stored_blocks()
        for _ in range(_MOST_LAYERS):
            start, blocks = peek(blocks, _MAGIC_BYTES)
            codec = next((name for name, magic in _MAGIC.items() if magic.match(start)), None)
            if codec is None:
                return blocks
            blocks = self._decompress(codec, split(blocks, _COMPRESSED_BLOCK_BYTES))
        raise InputError(f"{self.name}: compressed too many times over; decompress it first")

    def _unreadable(self, error: Exception) -> InputError:
        cause = getattr(error, "strerror", None) or str(error)
        return InputError(f"{self.name}: cannot be read: {cause.lower()}")

    def _stored_blocks(self) -> Iterator[bytes]:
        # Small reads of a small file keep `fraction_read` fine-grained.
        size = min(max(self.size // 128, 1 << 14), _BLOCK_BYTES) if self.size else _BLOCK_BYTES
        try:
            while block := self._file.read(size):
                self._bytes_read += len(block)
                yield block.encode(errors="surrogateescape") if isinstance(block, str) else block
        except (OSError, EOFError, ValueError) as error:
            raise self._unreadable(error) from None
        if not self._bytes_read and not self.is_stdin and _is_past_start(self._file):
            warn(f"{self.name}: this open file is at its end; seek(0) goes back to its start")

    def _decompress(self, codec: str, blocks: Iterator[bytes]) -> Iterator[bytes]:
        output, damage = _open_codec(codec, blocks)
        done = 0
        try:
            for block in output:
                done += len(block)
                yield block
        except EOFError:
            cause = f"the {codec} data is truncated"
        except damage as error:
            cause = f"the {codec} data is damaged ({error})"
        else:
            return
        raise InputError(f"{self.name}: after {done:,} decompressed bytes, {cause}")


def _printable(name: str) -> str:
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in name)


def _open_codec(codec: str, blocks: Iterator[bytes]) -> tuple[Iterator[bytes], tuple[Any, ...]]:
    """The decompressed blocks, and the errors that mean damage. Imports only what it needs."""
    if codec == "gzip":
        from isal import igzip, igzip_lib

        return _gzip_members(igzip.IGzipFile, blocks), (OSError, igzip_lib.IsalError)
    if codec == "bzip2":
        import bz2

        return _streams(bz2.BZ2Decompressor, blocks), (OSError,)
    if codec in ("xz", "lzma"):
        import lzma

        container = lzma.FORMAT_XZ if codec == "xz" else lzma.FORMAT_ALONE
        return _streams(lambda: lzma.LZMADecompressor(container), blocks), (lzma.LZMAError,)
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    # Collections are often packed with `zstd --long=31`, which the default limit refuses.
    window = zstd.DecompressionParameter.window_log_max
    options: dict[int, int] = {window: window.bounds()[1]}
    return _streams(lambda: zstd.ZstdDecompressor(options=options), blocks), (zstd.ZstdError,)


def _streams(new_decompressor: Callable[[], Any], blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Decompress streams laid end to end. BZ2File and LZMAFile would drop a damaged later one."""
    decompressor = None
    for block in blocks:
        while block or (decompressor and not decompressor.needs_input):
            if decompressor is None:
                block = block.lstrip(b"\0")  # padding between streams
                if not block:
                    break
                decompressor = new_decompressor()
            yield decompressor.decompress(block, _BLOCK_BYTES)
            block = b""
            if decompressor.eof:
                block, decompressor = decompressor.unused_data, None
    if decompressor is not None:
        raise EOFError


class _BlockFile:
    """Blocks as a file to read from, which remembers how it ended."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._rest = memoryview(b"")
        self.tail = b""

    def read(self, size: int) -> bytes:
        if not self._rest:
            block = next(self._blocks, b"")
            self._rest = memoryview(block)
            self.tail = self.tail[-_BGZF_BLOCK_BYTES:] + block
        taken, self._rest = self._rest[:size], self._rest[size:]
        return bytes(taken)

    def readinto(self, buffer: memoryview) -> int:
        taken = self.read(len(buffer))
        buffer[: len(taken)] = taken
        return len(taken)


def _gzip_members(open_gzip: Callable[..., Any], blocks: Iterator[bytes]) -> Iterator[bytes]:
    stored = _BlockFile(blocks)
    with open_gzip(fileobj=stored, mode="rb") as content:
        while block := content.read(_BLOCK_BYTES):
            yield block
    # bgzip writes whole blocks, so an interrupted run leaves valid gzip: only the empty block
    # that should come last is missing.
    for header in _BGZF_HEADER.finditer(stored.tail):
        is_last = header.start() + int.from_bytes(header[1], "little") + 1 == len(stored.tail)
        if is_last and not stored.tail.endswith(bytes(4)):
            raise EOFError
