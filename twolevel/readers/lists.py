"""Files that list things, one a line: paths, perhaps with their genomes' names, or genomes."""

import contextlib
import os
import re
from collections.abc import Container, Iterator

from twolevel.errors import InputError
from twolevel.model.genomes import NamedPath
from twolevel.readers import encodings
from twolevel.readers.dialects import Dialect
from twolevel.readers.source import Source

# A header holds one of these words, and no path.
_PATH_HEADING = r"(?i)[^./]*(?:path|file|fasta|assembly)[^./]*"
_NAME_HEADING = r"(?i)(?:genome|sample|isolate|strain|accession|name|id)s?(?:[ _](?:name|id))?"


def lines_in(path: str) -> tuple[str, list[bytes]]:
    """What messages call the file, and its lines, or else what lies between its NUL bytes."""
    with contextlib.closing(Source(path)) as source:
        content = b"".join(source.blocks())
    if encoding := encodings.wide_encoding(content):
        content = encodings.head_to_utf8(content, encoding)
    content = content.removeprefix(b"\xef\xbb\xbf").rstrip(b"\x1a")
    return source.name, content.split(b"\0") if b"\0" in content else content.splitlines()


def _text(cell: bytes) -> str:
    return encodings.utf8_names(b"".join(encodings.without_invisibles([cell]))).decode().strip()


def _cells(line: bytes, separator: bytes) -> list[bytes]:
    return next((row.cells for row in Dialect(separator).rows([line], "", strict=False)), [])


def _file_at(written: bytes, folder: str) -> str | None:
    exact = os.fsdecode(written)
    trimmed = os.path.expanduser(exact.strip().strip("\"'"))
    meanings = (exact, trimmed, os.path.join(folder, trimmed)) if trimmed else ()
    path = next(filter(os.path.exists, meanings), None)
    return os.path.join(os.curdir, path) if path == "-" else path


def _named_file(line: bytes, folder: str, place: str) -> str | None:
    """From a row with one path. Its name is the first other cell."""
    for cells in (*(_cells(line, each) for each in (b"\t", b",", b";")), line.split(None, 1)):
        # A genome is often named after its folder.
        found = [(cell, path) for cell in cells if (path := _file_at(cell, folder))]
        files = [(cell, path) for cell, path in found if not os.path.isdir(path)]
        if len(files) > 1:
            raise InputError(f"{place}: it names {len(files)} files; give each a line of its own")
        for cell, path in files:
            named = NamedPath(path)
            name = next((_text(each) for each in cells if each and each != cell), "")
            named.genome = "".join(each if each.isprintable() else "_" for each in name)
            return named if name else path
    return None


def listed_paths(list_path: str) -> list[str]:
    """A relative path may start at the list's folder."""
    (title, lines), folder = lines_in(list_path), os.path.dirname(list_path)
    paths: list[str] = []
    for number, line in enumerate(lines, 1):
        text, place = _text(line).strip("\"'"), f"{title}, line {number}"
        is_comment = text.startswith("#") or not text.strip(",;\t")
        if path := _file_at(line, folder) or (not is_comment and _named_file(line, folder, place)):
            paths.append(path)
            continue
        is_header = not paths and re.search("[\t,;]", text) and re.fullmatch(_PATH_HEADING, text)
        if not is_comment and not is_header:
            hint = "; give sequence files without --files-from" if text[0] in ">@" else ""
            missing = text.partition("\t")[2] or text
            raise InputError(f"{place}: {missing:.200}: no such file{hint}")
    if not paths:
        raise InputError(f"{title}: the list names no file")
    return paths


def _meanings(line: bytes) -> Iterator[str]:
    yield (text := _text(line))
    for separator in (b"\t", b",", b";"):
        yield from map(_text, _cells(line, separator)[:1])
    if text.startswith(">"):
        yield from (text[1:], *text[1:].split()[:1])


def listed_names(list_path: str, known: Container[str]) -> list[str]:
    """Each is a line, a row's first cell or a FASTA header. One that is not `known` is its line."""
    title, lines = lines_in(list_path)
    names: list[str] = []
    for line in lines:
        text, *others = meanings = list(_meanings(line))
        if name := next((each for each in meanings if each in known), None):
            names.append(name)
        elif text.strip(',;\t"') and not text.startswith("#"):
            is_header = not names and any(re.fullmatch(_NAME_HEADING, each) for each in others)
            names += [] if is_header else [text]
    if not names:
        raise InputError(f"{title}: the list names no genome")
    return names
