"""An NCBI taxonomy as Kraken 2 keeps it: nodes.dmp, names.dmp and seqid2taxid.map.

Only the lines of the genomes' own lineages are taken apart, so that the full one loads in seconds.
"""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from twolevel.errors import InputError
from twolevel.model.catalog import Catalog
from twolevel.readers import encodings
from twolevel.readers.source import Source, peek
from twolevel.runtime.messages import counted, quoted, warn
from twolevel.storage.atomic_file import StrPath

ROOT_TAXID = 1
_MOST_DIGITS = 18
_MAPPING = re.compile(rb'"?(.*?)"? *[\t ,;] *"?(\d{1,18})(?:\.0+)?"?')
_TAXID_IN_NAME = re.compile(r"kraken:taxid\|(\d{1,18})")


class Taxon(NamedTuple):
    taxid: int
    name: str
    rank: str


def _find(folder: StrPath, name: str) -> Path | None:
    """A Kraken 2 database keeps the dumps in a folder of their own, and the map beside that."""
    places = (
        Path(folder, within, name + end) for within in ("", "taxonomy", "..") for end in ("", ".gz")
    )
    return next(filter(Path.exists, places), None)


def _text(path: Path) -> bytes:
    with contextlib.closing(Source(path)) as source:
        head, blocks = peek(source.blocks(), 1 << 12)
        try:
            if encoding := encodings.wide_encoding(head):
                blocks = encodings.to_utf8(blocks, encoding)
            text = b"".join(blocks).removeprefix(b"\xef\xbb\xbf")
        except UnicodeError:
            raise InputError(f"{path}: the {encoding} text is damaged") from None
    return text if b"\n" in text[: 1 << 12] else text.replace(b"\r", b"\n")


class _Dump:
    """Lines of cells between bars, by the taxid that starts each."""

    def __init__(self, folder: StrPath, name: str) -> None:
        path = _find(folder, name)
        if path is None:
            raise InputError(f"{os.fspath(folder)}: a taxonomy's folder must have a {name}")
        self.name, self._text = str(path), _text(path) + b"\n"
        letters = np.frombuffer(self._text, np.uint8)
        self._bounds = np.append(0, np.flatnonzero(letters == ord("\n")) + 1)
        places, taxids = self._bounds[:-1].copy(), np.zeros(len(self._bounds) - 1, np.int64)
        for _ in range(_MOST_DIGITS):
            digits = letters[places] - np.uint8(ord("0"))
            if not (is_digit := digits < 10).any():
                break
            taxids, places = np.where(is_digit, 10 * taxids + digits, taxids), places + is_digit
        self._lines = np.argsort(taxids, kind="stable")
        self._taxids = taxids[self._lines]

    def rows_of(self, taxid: int) -> Iterator[list[str]]:
        for line in self._lines[slice(*self._taxids.searchsorted([taxid, taxid + 1]))]:
            text = self._text[self._bounds[line] : self._bounds[line + 1]].decode(errors="replace")
            yield [cell.strip() for cell in text.split("\t|" if "\t|" in text else "|")] + [""] * 3


def _mapped(folder: StrPath, wanted: Iterable[str]) -> dict[str, int]:
    path, names, taxids = _find(folder, "seqid2taxid.map"), {each.encode() for each in wanted}, {}
    for line in _text(path).splitlines() if path else ():
        found = _MAPPING.fullmatch(line.strip())
        if found and found[1] in names:
            taxids[found[1].decode()] = int(found[2])
    return taxids


class _Lineages:
    def __init__(self, folder: StrPath) -> None:
        self._nodes, self._names = _Dump(folder, "nodes.dmp"), _Dump(folder, "names.dmp")
        self._merged = _Dump(folder, "merged.dmp") if _find(folder, "merged.dmp") else None
        self._known: dict[int, tuple[Taxon, ...]] = {ROOT_TAXID: ()}

    def of(self, taxid: int, depth: int = 0) -> tuple[Taxon, ...]:
        """Widest first, and without the root."""
        if taxid in self._known:
            return self._known[taxid]
        row = next(self._nodes.rows_of(taxid), None)
        link = row or (next(self._merged.rows_of(taxid), None) if self._merged else None)
        if link is None or not re.fullmatch("[0-9]{1,18}", link[1]) or depth > 500:
            raise InputError(
                f"{self._nodes.name}: no line leads from the taxid {taxid} to the root"
            )
        lineage = self.of(int(link[1]), depth + 1)
        if row:
            names = (each[1] for each in self._names.rows_of(taxid) if each[3] == "scientific name")
            lineage += (Taxon(taxid, next(names, str(taxid)), row[2]),)
        self._known[taxid] = lineage
        return lineage


def read_lineages(folder: StrPath, catalog: Catalog) -> list[tuple[Taxon, ...]]:
    """For each genome, what the lineages of its records share."""
    lineages, mapped = _Lineages(folder), _mapped(folder, {*catalog.names, *catalog.genomes})
    found: dict[int, tuple[Taxon, ...]] = {}
    for name, genome in zip(catalog.names, catalog.genome_of.tolist(), strict=True):
        in_name = _TAXID_IN_NAME.search(name)
        if (
            taxid := mapped.get(name)
            or mapped.get(catalog.genomes[genome])
            or (in_name and int(in_name[1]))
        ):
            lineage = lineages.of(taxid)
            while found.setdefault(genome, lineage) != lineage[: len(found[genome])]:
                found[genome] = found[genome][:-1]
    lacking = [name for number, name in enumerate(catalog.genomes) if number not in found]
    if not found:
        raise InputError(
            f"{os.fspath(folder)}: no seqid2taxid.map gives a taxid for any record or genome, such"
            f" as {quoted(lacking[0])}"
        )
    if lacking:
        warn(
            f"{os.fspath(folder)}: no taxid is given for {counted(len(lacking), 'genome')}, first"
            f" {quoted(lacking[0])}; whatever they hold belongs to the root"
        )
    return [found.get(genome, ()) for genome in range(len(catalog.genomes))]
