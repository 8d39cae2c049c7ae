"""A taxonomy in NCBI's layout: nodes.dmp, names.dmp, and maps from sequences to taxids.

Only the lines of the genomes' own lineages are taken apart, so that the full one loads in seconds.
"""

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from twolevel.errors import InputError
from twolevel.model.catalog import Catalog
from twolevel.readers.names import Names
from twolevel.readers.rows import Row, find_separator, split_rows, whole_number
from twolevel.readers.source import Source
from twolevel.runtime.messages import counted, quoted, warn

ROOT_TAXID = 1
_MOST_DIGITS, _MOST_DEPTH = 18, 300
_MAPS = ("*taxid.map", "*accession2taxid*")
_ACCESSION = re.compile(r"[A-Z]+_?[A-Z]*\d+")
_FIRST_ACCESSION = re.compile(rb'\n[" ]*(\w+)')
_TAXID_IN_NAME = re.compile(r"kraken:taxid\|(\d{1,18})")


def _find(folder: str, *names: str) -> list[Path]:
    """A Kraken 2 database keeps the dumps in a folder of their own, and the map beside that."""
    found = []
    for name in names:
        places = (Path(folder, within) for within in ("", "taxonomy", ".."))
        lists = ([*sorted(each.glob(name)), *sorted(each.glob(f"{name}.gz"))] for each in places)
        found += next(filter(None, lists), [])
    return [path for path in dict.fromkeys(found) if path.suffix != ".md5"]


def files_of(folder: str) -> list[Path]:
    """All that may be read."""
    return _find(folder, "nodes.dmp", "names.dmp", "merged.dmp", *_MAPS)


class _Dump:
    """Lines of cells between bars, by the taxid that starts each."""

    def __init__(self, folder: str, name: str) -> None:
        paths = _find(folder, name)
        if not paths:
            raise InputError(f"{folder}: a taxonomy's folder must have a {name}")
        with Source(paths[0]) as source:
            line_end = b"\n" if b"\n" in source.head else b"\r"
            self._text = b"".join([*source.text_blocks(), b"\n"]).replace(line_end, b"\n")
        self.name = source.name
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


def _accession_lines(source: Source, names: Iterable[str]) -> Iterator[str]:
    """NCBI's maps have a billion lines, so only those with a name's accession are given."""
    wanted = {each.encode() for name in names for each in _ACCESSION.findall(name)}
    rest = b"\n"
    for block in itertools.chain(source.text_blocks(), [b"\n"]):
        lines, line_end, last = (rest + block).replace(b"\r", b"\n").rpartition(b"\n")
        rest = line_end + last
        if found := wanted.intersection(_FIRST_ACCESSION.findall(lines)):
            for line in re.findall(rb'\n([" ]*(?:%b)\b.*)' % b"|".join(found), lines):
                yield line.decode(errors="replace")


def _names_with_taxids(row: Row, headings: list[str]) -> Iterable[tuple[str, str]]:
    """The pairs of cells that may be those. Without a header, the taxid follows the name."""
    if "taxid" in headings and len(row.cells) == len(headings):
        cells = list(row.cells)
        taxid = cells.pop(headings.index("taxid"))
        return [(cell, taxid) for cell in cells]
    # Maps that were joined may each have their own separator.
    cells = row.cells if row.filled > 1 else re.split(r'["\s,;]+', row.cell(0))
    return itertools.pairwise(filter(None, cells))


def _mapped(path: Path, names: Names) -> dict[str, set[int]]:
    """A name as it stands overrules other spellings of it."""
    exact: dict[str, set[int]] = {}
    respelled: dict[str, set[int]] = {}
    with Source(path) as source:
        head = source.head_lines
        separator = find_separator(head)
        header = next(split_rows(head, separator, head), Row(0, []))
        headings = [cell.lower() for cell in header.cells]
        is_reordered = "taxid" in headings and not headings[0].startswith("accession")
        is_ncbis = "accession2taxid" in path.name and not is_reordered
        lines = _accession_lines(source, names.exact) if is_ncbis else source.lines()
        for row in split_rows(lines, separator, head, source.name):
            for cell, number in _names_with_taxids(row, headings):
                if (taxid := whole_number(number)) is not None and (name := names.find(cell)):
                    taxids = (exact if name == cell else respelled).setdefault(name, set())
                    taxids.add(taxid)
                    break
    return respelled | exact


def _taxids(folder: str, catalog: Catalog) -> list[set[int]]:
    """Each genome's. A map is read only while some genome has none."""
    taxids: list[set[int]] = [set() for _ in catalog.genomes]
    owners = [*enumerate(catalog.genomes), *zip(catalog.genome_of, catalog.names, strict=True)]
    for genome, name in owners:
        taxids[genome].update(map(int, _TAXID_IN_NAME.findall(name)))
    names = Names(name for _, name in owners)
    for path in _find(folder, *_MAPS):
        if all(taxids):
            break
        lacking = [(genome, name) for genome, name in owners if not taxids[genome]]
        mapped = _mapped(path, names)
        for genome, name in lacking:
            taxids[genome].update(mapped.get(name, ()))
    return taxids


class Taxonomy:
    def __init__(self, folder: str) -> None:
        if not os.path.isdir(folder):
            raise InputError(
                f"{folder} is not a taxonomy's folder; a table of labels is for metadata"
                " (--metadata) and group_by (--group-by)"
            )
        self._folder = folder
        self._nodes, self._names = _Dump(folder, "nodes.dmp"), _Dump(folder, "names.dmp")
        self._merged = _Dump(folder, "merged.dmp") if _find(folder, "merged.dmp") else None
        self._known: dict[int, tuple[int, ...]] = {0: (), ROOT_TAXID: ()}  # Maps give 0 for none.

    def name_and_rank(self, taxid: int) -> tuple[str, str]:
        names = (row[1] for row in self._names.rows_of(taxid) if row[3].startswith("scientific"))
        return next(names, str(taxid)), next(self._nodes.rows_of(taxid))[2]

    def _lineage(self, taxid: int, depth: int = 0) -> tuple[int, ...]:
        """Widest first, and without the root. A taxid that has been deleted has none."""
        if taxid not in self._known:
            row = next(self._nodes.rows_of(taxid), None)
            link = row or (next(self._merged.rows_of(taxid), None) if self._merged else None)
            if link is None and not depth:
                return ()
            if link is None or not re.fullmatch("[0-9]{1,18}", link[1]) or depth > _MOST_DEPTH:
                raise InputError(
                    f"{self._nodes.name}: nothing leads from taxid {taxid} to the root"
                )
            self._known[taxid] = self._lineage(int(link[1]), depth + 1) + ((taxid,) if row else ())
        return self._known[taxid]

    def lineages(self, catalog: Catalog) -> list[tuple[int, ...]]:
        """For each genome, what the lineages of its records share."""
        found = [[*filter(None, map(self._lineage, own))] for own in _taxids(self._folder, catalog)]
        lacking = [name for name, own in zip(catalog.genomes, found, strict=True) if not own]
        if len(lacking) == len(found):
            raise InputError(
                f"{self._folder}: no seqid2taxid.map, taxid.map or accession2taxid file gives a"
                f" taxid of nodes.dmp for any record or genome, such as {quoted(lacking[0])}"
            )
        if lacking:
            which = f"{counted(len(lacking), 'genome')}, first {quoted(lacking[0])}"
            warn(f"{self._folder}: no taxid of nodes.dmp is given for {which}; they have no label")
        levels = (zip(*own, strict=False) for own in found)
        return [tuple(taxa[0] for taxa in each if len(set(taxa)) == 1) for each in levels]
