"""The oligos of PCR assays, with what their names, columns or BED lines say about them."""

import csv
import io
import itertools
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from twolevel.errors import InputError
from twolevel.model.patterns import as_bytes, is_one_sequence
from twolevel.readers import notation
from twolevel.readers.bed import Interval
from twolevel.readers.files import SequenceFile
from twolevel.readers.rows import is_frame, rows_of_frame
from twolevel.readers.source import is_open_file
from twolevel.readers.tables import Cell
from twolevel.runtime.messages import printable, quoted

ROLES = ("forward", "reverse", "probe")
FORWARD, REVERSE, PROBE, NO_ROLE = range(4)

_WORDS = (
    "left|l|forward|for|fwd?|f|sense",
    "right|reverse|rev|rv|r|anti-?sense",
    "probe|prb?|pb|p|taqman",
)
_ROLE = "|".join(f"({words})" for words in _WORDS)
_GAP = r"[-_ .:|/]"
# The last word that names a role, or else letters that end a word, as in HKU-NF and 1492r.
_APART = re.compile(rf"(?:(.*)(?<!anti){_GAP}|)(?:{_ROLE})(?:primer)?(\d*)({_GAP}.*|)", re.I)
_JOINED = re.compile(
    r"(.+?)(?:(F|Fwd?|Forward|(?<=\d)f)|(R|Rv|Rev|Reverse|(?<=\d)r)|(P|Probe))(\d*)"
    rf"((?<=\d[FRfr]){_GAP}.*|)"
)
_ALTERNATIVE = re.compile(rf"(?:{_GAP}|(?<=[\dFR]))alt\d*(?![a-z])|\*", re.I)
_NOISE = re.compile(
    rf"{_GAP}(?:\d+|primers?|oligo|seq|sequence|{notation.DYE}|\(.*|[35]['′’].*|)(?={_GAP}|\Z)",
    re.I,
)
_DYED = re.compile(rf"{_GAP}{notation.DYE}\Z|\A{notation.DYE}{_GAP}")
_ARTIC = re.compile(r"(.*)_(\d+)_(?:LEFT|RIGHT|PROBE)(?![a-z]).*", re.I)
_ASSAY_HEADING = re.compile("assay|target|gene|amplicon|set|pair|locus|marker|name", re.I)
_FOREIGN = re.compile(rb"[^ACGTRYSWKMBDHVNI]")
_UNNAMED = "assay"
_LONGEST_NUMBER = 2  # More digits after a role are a position, as in F341.
# A BED line that spans so few of its primer's bases marks the rest as a tail.
_SHORT_SITES = range(10, 16)
_SHORTEST_TAIL = 5


class Oligo(NamedTuple):
    name: str
    role: int
    letters: bytes
    tail: bytes = b""  # It stands before the letters, and binds to nothing.

    def with_tail(self, length: int) -> "Oligo":
        return self._replace(letters=self.letters[length:], tail=self.tail + self.letters[:length])


class Listed(NamedTuple):
    oligo: Oligo
    assay: str
    number: str = ""  # Of its pair, as in F2.
    place: Interval | None = None


class Assay(NamedTuple):
    name: str
    oligos: list[Oligo]
    place: Interval | None = None  # Of its product, if a BED file gives that.

    def of_role(self, role: int) -> list[Oligo]:
        return [each for each in self.oligos if each.role == role]

    @property
    def roles(self) -> range:
        return range(2 + bool(self.of_role(PROBE)))


def _oligo(name: str, role: int, written: Any) -> Oligo:
    what = f"the oligo {quoted(name)}"
    bare = notation.read(as_bytes(written, what).decode(errors="replace"), what)
    letters = bare.encode().upper().replace(b"U", b"T")
    if not letters or _FOREIGN.search(letters):
        raise InputError(f"{what} is not bases and IUPAC codes: {quoted(letters)}")
    return Oligo(name, role, letters)


def _parsed(name: str) -> tuple[str, int, str]:
    """Its assay, its role, and the digits that follow that."""
    plain = _ALTERNATIVE.sub("", name)
    parts = _APART.fullmatch(plain) or _JOINED.fullmatch(plain)
    if parts is None:
        assay, dyes = _DYED.subn("", plain, 1)
        return assay, PROBE if dyes else NO_ROLE, ""
    before, *roles, digits, after = parts.groups("")
    assay = before + _NOISE.sub("", after)
    if len(digits) > _LONGEST_NUMBER:
        assay, digits = f"{assay}_{digits}", ""
    return assay.strip("-_ .:|/") or _UNNAMED, [*map(bool, roles)].index(True), digits


def _by_name(name: str, written: Any) -> Listed:
    assay, role, number = _parsed(name)
    return Listed(_oligo(name, role, written), assay, number)


def _of_entry(name: str, entry: Any) -> Iterable[Listed]:
    parts = [entry.get(role) for role in ROLES] if isinstance(entry, Mapping) else entry
    if not isinstance(parts, list | tuple) or len(parts) not in (2, 3):
        raise InputError(
            f"the assay {quoted(name)} must be (forward, reverse) or (forward, reverse, probe)"
        )
    for role, part in enumerate(parts):
        is_one = is_one_sequence(part) or not isinstance(part, Iterable)
        is_none = part is None or (is_one and str(part) in ("", "nan", "<NA>"))
        choices = [] if is_none else [part] if is_one else list(part)
        if not choices and role != PROBE:
            raise InputError(f"the assay {quoted(name)} has no {ROLES[role]} primer")
        for number, each in enumerate(choices, 1):
            ending = f"_{number}" * (len(choices) > 1)
            yield Listed(_oligo(f"{name}_{ROLES[role]}{ending}", role, each), name)


def _telling_starts(headers: list[str]) -> list[str]:
    """Of each FASTA header, the fewest words that give a role and are no other's start."""
    starts = {each: list(itertools.accumulate(each.split(), "{} {}".format)) for each in headers}
    counts = Counter(itertools.chain(*starts.values()))
    telling = {each for each in counts if counts[each] == 1 and _parsed(each)[1] != NO_ROLE}
    return [next(filter(telling.__contains__, starts[each]), each) for each in headers]


def _of_bed(listed: list[Listed], places: Sequence[Interval]) -> Iterable[Listed]:
    """By ARTIC's rule, the chromosome and the number make an amplicon, whatever the prefix."""
    amplicons: dict[tuple[str, int | str], str] = {}
    names = []
    for each, place in zip(listed, places, strict=True):
        parts = _ARTIC.fullmatch(each.oligo.name)
        key = place.record, int(parts[2]) if parts else each.assay
        names.append(amplicons.setdefault(key, f"{parts[1]}_{parts[2]}" if parts else each.assay))
    uses = Counter(amplicons.values())
    for (oligo, _, number, _), place, name in zip(listed, places, names, strict=True):
        site = place.end - place.start
        if site in _SHORT_SITES and len(oligo.letters) - site >= _SHORTEST_TAIL:
            oligo = oligo.with_tail(len(oligo.letters) - site)
        name = name if uses[name] == 1 else f"{place.record}:{name}"
        yield Listed(oligo, name, "" if _ARTIC.fullmatch(oligo.name) else number, place)


def _of_shared_rows(cells: Sequence[Cell]) -> Iterable[Listed]:
    """A row is an assay. If no heading gives roles, two oligos are its primers in their order."""
    has_roles = any(_parsed(cell.field.suffix)[1] != NO_ROLE for cell in cells)
    rows = (list(some) for _, some in itertools.groupby(cells, lambda cell: cell.row.line))
    for number, own in enumerate(rows, 1):
        for place, (_, row, field, sequence) in enumerate(own):
            name = field.name(row) or f"{number}{field.suffix}"
            if _parsed(field.suffix)[1] != NO_ROLE:
                yield _by_name(name, sequence)
            else:
                role = place if len(own) == 2 and not has_roles else NO_ROLE
                yield Listed(_oligo(name, role, sequence), name.removesuffix(field.suffix))


def _of_own_rows(listed: list[Listed], cells: Sequence[Cell]) -> list[Listed]:
    """A row is an oligo. One column may give its role, and another its assay."""
    header, width = cells[0].header, max(len(cell.row.cells) for cell in cells)
    columns = [[cell.row.cell(at) for cell in cells] for at in range(width)]
    for column in columns:
        assays, roles, _ = zip(*map(_parsed, column), strict=True)
        if {FORWARD, REVERSE} <= set(roles) and NO_ROLE not in roles and len(set(assays)) == 1:
            for at, ((oligo, *_), role) in enumerate(zip(listed, roles, strict=True)):
                if oligo.role != role:
                    listed[at] = Listed(oligo._replace(role=role), oligo.name)
            break

    def merit(choice: list[Listed]) -> tuple[int, int, bool]:
        roles = defaultdict[tuple[str, str], set[int]](set)
        for each in choice:
            roles[each.assay, each.number].add(each.oligo.role)
        whole = sum({FORWARD, REVERSE} <= held for held in roles.values())
        return whole, -len(roles), choice[0].assay != _UNNAMED

    choices = [listed]
    for at, column in enumerate(columns):
        if _ASSAY_HEADING.search(header.cell(at)) and column[0]:
            # A spreadsheet's merged cell has its value in the first row only.
            assays = tuple(itertools.accumulate(column, lambda above, cell: cell or above))
            choices.append(list(map(Listed, (each.oligo for each in listed), assays)))
    best = max(choices, key=merit)
    return best if merit(best)[0] else listed


def _of_table(cells: list[Cell], file: str) -> list[Listed]:
    for _, row, field, sequence in cells:
        name = field.name(row)
        is_awaited = not field.suffix and _parsed(name)[1] != NO_ROLE
        if (sequence is None and row.filled > 1) or (not sequence and is_awaited):
            raise InputError(f"{file}, line {row.line}: the oligo {quoted(name)} has no sequence")
    cells = [cell for cell in cells if cell.sequence]
    if not cells or cells[0].field.suffix:
        return list(_of_shared_rows(cells))
    names = [cell.field.name(cell.row) or f"line {cell.row.line}" for cell in cells]
    listed = [_by_name(name, cell.sequence) for name, cell in zip(names, cells, strict=True)]
    lines = (Interval.of(cell.row.line, "\t".join(cell.row.cells)) for cell in cells)
    places = list(filter(None, lines))
    is_bed = [each.name for each in places] == names
    return list(_of_bed(listed, places)) if is_bed else _of_own_rows(listed, cells)


def _of_file(path: Any, **options: Any) -> list[Listed]:
    cells: list[Cell] = []
    with SequenceFile(path, role="queries", with_headers=True, kept_cells=cells, **options) as file:
        records = list(file.records())
    if cells:
        return _of_table(cells, file.name)
    names = _telling_starts([name for name, _ in records])
    listed = [_by_name(name, letters) for name, (_, letters) in zip(names, records, strict=True)]
    return list(_of_bed(listed, file.intervals)) if file.intervals else listed


def read_oligos(assays: Any, **file_options: Any) -> list[Listed]:
    """From a file, a data frame, or a mapping of assays' names or of oligos'."""
    if is_frame(assays):
        text = io.StringIO()
        csv.writer(text).writerows(row.cells for row in rows_of_frame(assays))
        assays = io.BytesIO(text.getvalue().encode())
    if isinstance(assays, Mapping):
        named = [(printable(str(name)), each) for name, each in assays.items()]
        if all(is_one_sequence(each) for _, each in named):
            return [_by_name(*each) for each in named]
        return [oligo for each in named for oligo in _of_entry(*each)]
    if not (isinstance(assays, str | os.PathLike) or is_open_file(assays)):
        raise InputError(f"assays must be a file, a data frame or a mapping, not {assays!r:.40}")
    return _of_file(assays, **file_options)
