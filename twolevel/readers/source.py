"""A file or a pipe, decompressed, as bytes or as text."""

import codecs
import contextlib
import functools
import io
import itertools
import os
import re
import sys
from collections.abc import Iterable, Iterator
from typing import IO, Any, Self, TypeGuard

from twolevel.errors import InputError
from twolevel.runtime.messages import printable

Input = str | os.PathLike[str] | IO[Any]

# Whatever is guessed about a file is guessed from this much of it.
HEAD_BYTES = 1 << 18

_BLOCK_BYTES = 1 << 20
_MAGIC_BYTES = 16
# xopen reads the output of `lzma` and `pzstd`, but does not know it by its start.
_OTHER_MAGIC = {b"\x5d\0\0": "xz", b"\x50\x2a\x4d": "zst"}
_BGZF_HEADER = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC\x02\x00(..)", re.DOTALL)
_BGZF_BLOCK_BYTES = 1 << 16
_ENCODINGS = (
    "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1250 cp1251 cp1252 cp1253 cp1254 cp1255"
    " cp1256 cp1257 cp850 cp852 cp866 cp874 cp932 cp949 gb18030 big5hkscs euc_jis_2004 koi8_r"
    " mac_roman mac_cyrillic"
)
_WIDE_START = re.compile(rb"\xff\xfe|\xfe\xff|.{,3}\0", re.DOTALL)
# Sequences and their primes would drown the few words that show a file's language.
_SEQUENCE = rb"[ACGTUNacgtun]{10,}|[35][\x80-\xff]+[@-~]?"
_WORD_PAST_ASCII = rb"[A-Za-z]{,20}+[\x80-\xff][@-\xff]*"

# As `errors`, this reads each byte that fits no character as Latin-1.
OR_LATIN_1 = "twolevel-latin-1"


def _as_latin_1(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(OR_LATIN_1, _as_latin_1)


def split(blocks: Iterable[bytes], size: int) -> Iterator[bytes]:
    """The same bytes, in blocks of 1 to `size` bytes."""
    for block in blocks:
        for start in range(0, len(block), size):
            yield block[start : start + size]


def visible(text: str) -> str:
    """Byte-order marks turn up inside files that were joined with `cat`; the others are pasted."""
    return text.replace("\ufeff", "").replace("\u200b", "").replace("\u00a0", " ")


def is_open_file(value: object) -> TypeGuard[IO[Any]]:
    return callable(getattr(value, "read", None)) and hasattr(value, "readline")


def path_of(input: Input) -> str:
    """An open file's path, if it has one."""
    if not is_open_file(input):
        return os.fsdecode(input)  # type: ignore[arg-type]
    name = getattr(input, "name", None)
    return os.fsdecode(name) if name and isinstance(name, str | bytes | os.PathLike) else "input"


def _beneath(file: Any) -> IO[Any]:
    """The bytes under a text file that is still unread, since they may be compressed or UTF-16."""
    with contextlib.suppress(AttributeError, LookupError, OSError, TypeError, ValueError):
        if codecs.lookup(file.encoding).name in ("utf-8", "ascii") and file.tell() == 0:
            return file.buffer
    return file


class _Stored(io.RawIOBase):
    """A file's bytes for xopen to read, which keeps count of them and remembers the last."""

    def __init__(self, file: IO[Any], size: int | None) -> None:
        self._file = file
        self._size = size or 0
        self._held = b""
        self.tail = b""
        self.count = 0

    def readable(self) -> bool:
        return True

    def peek(self, size: int) -> bytes:
        if not self._held:
            block = self._file.read(max(size, _MAGIC_BYTES))
            self._held = block.encode(errors="surrogateescape") if isinstance(block, str) else block
        return self._held

    def read(self, size: int = _BLOCK_BYTES) -> bytes:
        # The last byte comes alone, so that a decompressor which gives up early leaves it unread.
        if self.count < self._size - 1:
            size = min(size, self._size - 1 - self.count)
        block = self.peek(size)[:size]
        self._held = self._held[size:]
        self.count += len(block)
        self.tail = (self.tail + block[-_BGZF_BLOCK_BYTES:])[-_BGZF_BLOCK_BYTES:]
        return block

    def readinto(self, buffer: Any) -> int:
        block = self.read(len(buffer))
        buffer[: len(block)] = block
        return len(block)

    def is_cut_bgzip(self) -> bool:
        """An interrupted bgzip leaves valid gzip: only the empty block at its end is missing."""
        headers = _BGZF_HEADER.finditer(self.tail)
        ends = [each.start() + int.from_bytes(each[1], "little") + 1 for each in headers]
        return len(self.tail) in ends and not self.tail.endswith(bytes(4))


class Source:
    """The file at a path, standard input for `-`, or the rest of a file that is open.

    Read it once, by `blocks`, `text_blocks` or `lines`. Its head may be looked at before that.
    """

    def __init__(self, input: Input) -> None:
        self.path = path_of(input)
        self.name = "standard input" if self.path == "-" else printable(self.path)
        self.size: int | None = None  # Known for a regular file alone.
        self._opened = contextlib.ExitStack()
        self._rest = self._decompressed(input)
        self.head = b""
        while len(self.head) < HEAD_BYTES and (block := next(self._rest, b"")):
            self.head += block

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._opened.close()

    def fraction_read(self) -> float | None:
        return min(self._stored.count / self.size, 1.0) if self.size else None

    def _open(self, input: Input) -> IO[Any]:
        if is_open_file(input):
            return _beneath(input)
        if self.path == "-":
            if sys.stdin is None:
                raise InputError("standard input is closed")
            return sys.stdin.buffer
        self.size = os.path.getsize(self.path) if os.path.isfile(self.path) else None
        return self._opened.enter_context(open(self.path, "rb"))

    def _decompressed(self, input: Input) -> Iterator[bytes]:
        from xopen import xopen

        try:
            file = self._open(input)
            stored: Any = _Stored(file, self.size)
            self._stored = stored
            start = stored.peek(_MAGIC_BYTES)
            if not start and isinstance(file, io.IOBase) and file.seekable() and file.tell():
                raise InputError(f"{self.name}: this open file is at its end; seek(0) goes back")
            content = xopen(stored, "rb", threads=0, format=_OTHER_MAGIC.get(start[:3]))
            while block := content.read(HEAD_BYTES - len(self.head) or _BLOCK_BYTES):
                yield block
            if stored.read().strip(b"\0") or stored.is_cut_bgzip():
                raise EOFError("its last part is not whole")
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Each decompressor has errors of its own.
            if cause := getattr(error, "strerror", None):
                raise InputError(f"{self.name}: cannot be read: {cause.lower()}") from None
            raise InputError(f"{self.name}: it is truncated or damaged ({error})") from None
        finally:
            self._opened.close()

    def blocks(self) -> Iterator[bytes]:
        return itertools.chain([self.head], self._rest)

    @functools.cached_property
    def encoding(self) -> str:
        """Given the whole head, chardet takes a few NULs for UTF-16, and a few accents wrongly."""
        sample = self.head
        if not _WIDE_START.match(sample):
            if "\ufffd" not in sample.decode(errors="replace")[:-1]:
                return "utf-8"  # chardet takes longer to load than most commands take to run.
            sample = b" ".join(re.findall(_WORD_PAST_ASCII, re.sub(_SEQUENCE, b" ", sample)))
        import chardet

        found = chardet.detect(sample, include_encodings=_ENCODINGS.split())["encoding"]
        return (found or "utf-8").lower()

    @property
    def is_binary(self) -> bool:
        text = "".join(self.head_lines)
        return len(re.findall("[\0-\x08\x0e-\x19]", text)) > 1 + len(text) // 100

    @property
    def _is_wide(self) -> bool:
        return self.encoding.startswith(("utf-16", "utf-32"))

    def _decoded(self, blocks: Iterable[bytes], errors: str) -> Iterator[str]:
        try:
            yield from codecs.iterdecode(blocks, self.encoding, errors)
        except UnicodeError:
            raise InputError(f"{self.name}: the {self.encoding} text is damaged") from None

    def text_blocks(self) -> Iterator[bytes]:
        """Bytes in which ASCII stands for itself, with no byte-order mark."""
        if self._is_wide:
            return (text.encode() for text in self._decoded(self.blocks(), "strict"))
        return itertools.chain([self.head.removeprefix(codecs.BOM_UTF8)], self._rest)

    @functools.cached_property
    def head_lines(self) -> list[str]:
        """The last may be cut short."""
        return list(_lines(self._decoded([self.head], OR_LATIN_1)))

    def lines(self) -> Iterator[str]:
        """Without their ends, which may be LF, CRLF or CR."""
        return _lines(self._decoded(self.blocks(), "strict" if self._is_wide else OR_LATIN_1))


def _lines(texts: Iterable[str]) -> Iterator[str]:
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    unfinished: list[str] = []
    for text in texts:
        *whole, rest = newlines.decode(visible(text)).split("\n")
        if whole:
            whole[0] = "".join([*unfinished, whole[0]])
            unfinished.clear()
        unfinished.append(rest)
        yield from whole
    if last := "".join(unfinished).removesuffix("\x1a"):  # Ctrl-Z ends some files from DOS.
        yield last
