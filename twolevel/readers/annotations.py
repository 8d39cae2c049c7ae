"""The coding regions of a GFF3 file."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote

from twolevel.errors import InputError
from twolevel.readers.source import Input, Source

_COLUMNS = 9
_IN_PART = {"partial", "start_range", "end_range"}


class CodingRegion(NamedTuple):
    name: str
    parts: tuple[tuple[int, int], ...]  # From 0 and half-open, in the order that they are read.
    is_reverse: bool = False
    phase: int = 0  # Bases before the first whole codon.
    genetic_code: str = "1"
    is_partial: bool = False
    has_exceptions: bool = False  # Such as a stop that is read as selenocysteine.
    may_wrap: bool = False  # Past the end of a circular sequence.
    place: str = ""  # For messages.


@dataclass
class Annotation:
    """Each is by the name of the sequence."""

    name: str
    regions: dict[str, list[CodingRegion]] = field(default_factory=dict)
    lengths: dict[str, int] = field(default_factory=dict)
    sequences: dict[str, list[str]] = field(default_factory=dict)  # FASTA lines at its end.


class _Feature(NamedTuple):
    line: int
    sequence: str
    kind: str
    start: int
    end: int
    strand: str
    phase: str
    attributes: dict[str, str]


def _feature(number: int, line: str, name: str) -> _Feature:
    cells = line.split("\t") if "\t" in line else line.split(None, _COLUMNS - 1)
    cells = [cell.strip() for cell in cells]
    if len(cells) < _COLUMNS or not (cells[3].isdecimal() and cells[4].isdecimal()):
        raise InputError(
            f"{name}, line {number}: this is not GFF3, whose lines have nine columns, with a start"
            " and an end in the fourth and fifth"
        )
    sequence, _, kind, start, end, _, strand, phase, written = cells[:_COLUMNS]
    # Older files have a space and quotes where GFF3 has an equals sign.
    pairs = (each.strip().partition("=" if "=" in each else " ") for each in written.split(";"))
    attributes = {key.strip('" '): unquote(value.strip('" ')) for key, _, value in pairs}
    return _Feature(
        number, unquote(sequence), kind, int(start) - 1, int(end), strand, phase, attributes
    )


def _features(lines: Iterator[str], annotation: Annotation) -> Iterator[_Feature]:
    letters = None
    for number, line in enumerate(map(str.strip, lines), 1):
        words = line.split()
        if line.startswith(">"):
            letters = annotation.sequences[line[1:].strip().partition(" ")[0]] = []
        elif line.startswith("##sequence-region") and len(words) == 4 and words[3].isdecimal():
            annotation.lengths[unquote(words[1])] = int(words[3])
        elif line and not line.startswith("#"):
            if letters is None:
                yield _feature(number, line, annotation.name)
            else:
                letters.append(line)


def _names(feature: _Feature, by_id: dict[str, _Feature]) -> list[str]:
    """The best first. NCBI's `Name` of a CDS is an accession, and Bakta's is its product."""
    own = feature.attributes
    is_name = own.get("Name") not in (own.get("protein_id"), own.get("product"))
    names = [own["Name"]] if is_name and "Name" in own else []
    names += [own.get(key, "") for key in ("gene", "gene_name")]
    above = by_id.get(own.get("Parent", ""))
    if above is not None:
        above = by_id.get(above.attributes.get("Parent", ""), above)
        names += [above.attributes.get(key, "") for key in ("gene", "Name", "locus_tag")]
    names += [own.get(key, "") for key in ("locus_tag", "protein_id", "ID", "gene_id")]
    return ["_".join(each.split()) for each in names if each] + [f"CDS{feature.start + 1}"]


def _region(parts: list[_Feature], name: str, may_wrap: bool, file: str) -> CodingRegion:
    first, place = parts[0], f"{file}, line {parts[0].line}"
    if {each.strand for each in parts} not in ({"+"}, {"-"}):
        raise InputError(f"{place}: {name} needs one strand, + or -")
    if any(not 0 <= each.start < each.end for each in parts):
        raise InputError(f"{place}: {name} must start at 1 or later, and before its end")
    is_reverse = first.strand == "-"
    if all(each.attributes.get("part", "").isdecimal() for each in parts):
        parts = sorted(parts, key=lambda each: int(each.attributes["part"]))
    else:
        parts = sorted(parts, key=lambda each: each.start, reverse=is_reverse)
    return CodingRegion(
        name,
        tuple((each.start, each.end) for each in parts),
        is_reverse,
        phase=int(parts[0].phase) if parts[0].phase in ("1", "2") else 0,
        genetic_code=first.attributes.get("transl_table", "1"),
        is_partial=any(_IN_PART & each.attributes.keys() for each in parts),
        has_exceptions="transl_except" in first.attributes,
        may_wrap=may_wrap,
        place=place,
    )


def read_annotation(path: Input) -> Annotation:
    """Of the regions that overlap and have one name, as isoforms do, it keeps the longest."""
    with Source(path) as source:
        annotation = Annotation(source.name)
        features = list(_features(source.lines(), annotation))
    by_id = {each.attributes["ID"]: each for each in features if "ID" in each.attributes}
    # Nextclade's older files have genes alone.
    kind = "CDS" if any(each.kind == "CDS" for each in features) else "gene"
    joined = defaultdict[tuple[str, str | int], list[_Feature]](list)
    for each in features:
        own = each.attributes
        if each.kind == kind and not {"pseudo", "pseudogene"} & own.keys():
            whole = own.get("Parent") or own.get("transcript_id") or each.line
            joined[each.sequence, own.get("ID") or whole].append(each)
    if not joined:
        raise InputError(f"{annotation.name} has no CDS: an annotation is a GFF3 file")
    circular = {f.sequence for f in features if f.attributes.get("Is_circular") == "true"}
    taken: dict[tuple[str, str], range] = {}
    for parts in sorted(joined.values(), key=lambda some: sum(f.start - f.end for f in some)):
        sequence = parts[0].sequence
        span = range(min(each.start for each in parts), max(each.end for each in parts))
        for name in _names(parts[0], by_id):
            other = taken.setdefault((sequence, name), span)
            if other is span:
                region = _region(parts, name, sequence in circular, annotation.name)
                annotation.regions.setdefault(sequence, []).append(region)
            if other.start < span.stop and span.start < other.stop:
                break
    return annotation
