"""Text as editors save it, brought to bytes in which ASCII stands for itself."""

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNMARKED = {
    "utf-16-le": re.compile(rb"(?:[\t-\r -~]\0){4}|(?:[\t-\r -~]\0){2,}\Z"),
    "utf-16-be": re.compile(rb"(?:\0[\t-\r -~]){4}|(?:\0[\t-\r -~]){2,}\Z"),
}
# Marks turn up inside files that were joined with `cat`; the others come with pasted text.
_INVISIBLE = {codecs.BOM_UTF8: b"", "\u200b".encode(): b"", "\u00a0".encode(): b" "}
_ANY_INVISIBLE = re.compile(b"|".join(_INVISIBLE))
_UNFINISHED = tuple({each[:size] for each in _INVISIBLE for size in range(1, len(each))})
_ODD_SPACE = re.compile(r"[^\S\n ]")
_NOT_ASCII = re.compile(rb"^.*[\x80-\xff].*$", re.MULTILINE)


def wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec of a file that starts with `head`, if it has one."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    return next((encoding for encoding, start in _UNMARKED.items() if start.match(head)), None)


def head_to_utf8(head: bytes, encoding: str) -> bytes:
    """For guessing: never fails, and leaves out a last character that is cut short."""
    return codecs.getincrementaldecoder(encoding)("replace").decode(head).encode()


def to_utf8(blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    for text in codecs.iterdecode(blocks, encoding):
        yield text.encode()


def without_invisibles(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Drop byte-order marks and zero-width spaces, and make no-break spaces plain."""
    held = b""
    for block in blocks:
        block, held = held + block, b""
        if not block.isascii():
            held = next((each for each in _UNFINISHED if block.endswith(each)), b"")
            block = block[: len(block) - len(held)]
            block = _ANY_INVISIBLE.sub(lambda found: _INVISIBLE[found[0]], block)
        yield block
    yield held


def lines_of(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Each with its line end: LF, CRLF or CR."""
    held: list[bytes] = []
    for block in itertools.chain(blocks, [None]):
        held.append(block or b"")
        if block is None or b"\n" in block or b"\r" in block:
            lines = b"".join(held).splitlines(keepends=True)
            held = [] if block is None else [lines.pop()]
            yield from lines


def utf8_names(names: bytes) -> bytes:
    """Names, one a line, as UTF-8 with `_` for odd spaces. One that is not UTF-8 is Latin-1."""
    if names.isascii():
        return names
    try:
        text = names.decode()
    except UnicodeDecodeError:
        text = _NOT_ASCII.sub(lambda name: _utf8_name(name[0]), names).decode()
    return _ODD_SPACE.sub("_", text).encode()


def _utf8_name(name: bytes) -> bytes:
    try:
        return name.decode().encode()
    except UnicodeDecodeError:
        return name.decode("latin-1").encode()
