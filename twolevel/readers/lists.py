"""Files that list things, one a line: paths, perhaps with their genomes' names, or genomes."""

import os
import re
from collections.abc import Container

from twolevel.errors import InputError
from twolevel.readers.file_names import NamedPath
from twolevel.readers.names import is_name_heading
from twolevel.readers.rows import find_separator, split_rows
from twolevel.readers.source import Source


def _file_at(written: str, folder: str) -> str | None:
    trimmed = os.path.expanduser(written.strip().strip("\"'"))
    meanings = [written, trimmed, os.path.join(folder, trimmed)] if trimmed else []
    path = next(filter(os.path.exists, meanings), None)
    return os.path.join(os.curdir, path) if path == "-" else path


def listed_paths(list_path: str) -> list[str]:
    """A relative path may start at the list's folder. A row's first other cell names its genome."""
    with Source(list_path) as source:
        text = os.fsdecode(b"".join(source.text_blocks())).removesuffix("\x1a")
    lines = re.split("\0" if "\0" in text else r"\r\n?|\n", text)
    folder = os.path.dirname(list_path)
    paths = []
    for row in split_rows(lines, find_separator(lines), lines):
        place = f"{source.name}, line {row.line}"
        found = {cell: _file_at(cell, folder) for cell in row.cells}
        files = [path for path in found.values() if path and not os.path.isdir(path)]
        if path := _file_at(lines[row.line - 1], folder):
            paths.append(path)
        elif row.is_comment:
            continue
        elif len(files) > 1:
            raise InputError(f"{place}: it names {len(files)} files; give each a line of its own")
        elif files:
            name = next((cell for cell, path in found.items() if cell and path != files[0]), "")
            paths.append(NamedPath.of(files[0], name) if name else files[0])
        elif paths or not re.fullmatch(r"(?i)[^./]*(path|file|fasta)[^./]*", "".join(row.cells)):
            raise InputError(f"{place}: {lines[row.line - 1].strip():.200}: no such file")
    if not paths:
        raise InputError(f"{source.name}: the list names no file")
    return paths


def listed_names(list_path: str, known: Container[str]) -> list[str]:
    """Each is a line, a row's first cell or a FASTA header. One that is not `known` is its line."""
    with Source(list_path) as source:
        lines = list(source.lines())
    names: list[str] = []
    for row in split_rows(lines, find_separator(lines), lines):
        line = lines[row.line - 1].strip()
        meanings = [line, row.cells[0], line.removeprefix(">"), row.cells[0].removeprefix(">")]
        is_header = not names and is_name_heading(row.cells[0])
        if name := next((each for each in meanings if each in known), None):
            names.append(name)
        elif not row.is_comment and not is_header:
            names.append(line)
    if not names:
        raise InputError(f"{source.name}: the list names no genome")
    return names
