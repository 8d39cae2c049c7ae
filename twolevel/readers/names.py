"""Which genome or record a table's cell names, as databases and programs respell names."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Iterator

from twolevel.readers.file_names import NAMED_AS_SEQUENCES

_NAMED = "virus|genome|sample|isolate|strain|accession|seq|record|name|id"
# Of INSDC and RefSeq, which GTDB prefixes and NCBI's files extend; of GISAID; of Pathoplexus.
_ACCESSION = re.compile(
    r"(?:rs_|gb_)?(?P<versioned>(?P<bare>[a-z]{1,6}_?[a-z]{,6}\d{5,}|epi_isl_\d+|pp_[a-z\d]+)"
    r"(?:\.\d+)?)(?:_.*genomic)?"
)
_DATABASES = {"ena", "gb", "emb", "dbj", "ref", "gi", "sp", "tr", "lcl", "kraken:taxid"}
# GISAID puts these before a strain's name.
_VIRUS = re.compile(r"\A(?:hcov-19|sars-cov-2|betacov|hrsv|hmpxv)/")


def folded(text: str) -> str:
    """The same for any letter case and any Unicode form."""
    return unicodedata.normalize("NFKC", text).casefold()


def is_name_heading(cell: str) -> bool:
    return bool(re.fullmatch(f"(?i)({_NAMED})s?[ _]?(name|id)?", cell))


def _spellings(name: str) -> Iterator[str]:
    """What stays of a name from a FASTA header or a file's name to a table, the fullest first."""
    name = folded(name).removeprefix(">")
    if suffix := NAMED_AS_SEQUENCES.search(name):
        name = name[: suffix.start()].rpartition("/")[2]
    fields = [field.strip().replace(" ", "_") for field in name.split("|")]
    yield "|".join(fields)
    accessions = list(filter(None, map(_ACCESSION.fullmatch, fields)))
    yield from (accession["versioned"] for accession in accessions)
    yield from (accession["bare"] for accession in accessions)
    # Other fields, such as a date or a subtype, may be any genome's.
    for number, field in enumerate(fields):
        if field.count("/") >= 2 or (number == 0 and field not in _DATABASES):
            yield _VIRUS.sub("", field)


def _by_spelling(names: dict[str, str]) -> dict[str, str | None]:
    """From each name's text. None stands for a spelling that several share."""
    found: dict[str, str | None] = {}
    for name, text in names.items():
        for spelling in _spellings(text):
            found[spelling] = name if found.get(spelling, name) == name else None
    return found


class Names:
    def __init__(self, names: Iterable[str]) -> None:
        self.exact = set(names)

    @functools.cached_property
    def _whole(self) -> dict[str, str | None]:
        return _by_spelling({name: name for name in self.exact})

    @functools.cached_property
    def _first_words(self) -> dict[str, str | None]:
        return _by_spelling({name: name.partition(" ")[0] for name in self.exact if " " in name})

    def find(self, cell: str) -> str | None:
        """The name as it stands, or else the only one that this may mean."""
        if cell in self.exact or not cell:
            return cell or None
        # One side may be a whole header. If both were cut, "sample 1" would be "sample 2".
        attempts = [(cell, self._whole), (cell, self._first_words)]
        if " " in cell:
            attempts.append((cell.partition(" ")[0], self._whole))
        for text, known in attempts:
            for spelling in _spellings(text) if known else ():
                if name := known.get(spelling):
                    return name
        return None
