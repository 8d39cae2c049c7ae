"""Which format a file is in, judged by its first lines."""

import itertools
import os
import re
from typing import NamedTuple

from twolevel.errors import InputError
from twolevel.model.genomes import NAMED_AS_SEQUENCES
from twolevel.readers import notation
from twolevel.readers.columns import is_heading, is_long_sequence
from twolevel.readers.notation import LONG_SEQUENCE, LONG_WORD, Kind, bare, kind_of
from twolevel.readers.scanner import COMMENT_MARKS
from twolevel.readers.source import Source
from twolevel.readers.tables import is_table
from twolevel.runtime.messages import quoted

_SAMPLE_LINES = 200
_BODY_LINES = 20
_MOST_TITLE_LINES = 10
# Words of prose are shorter than this on average; blocks of residues, usually of ten, are longer.
_PROSE_WORD = 8
_FORMAT_OF_MARK = {">": "fasta", "@": "fastq"}
_BASES = r"ACGTUNacgtun.~-"
_RESIDUES = r"A-Za-z*._?~-"
_COLOUR_CODE = r"\x1b\[[0-9;]*[mK]"
# How texts start that are mistaken for sequences, lie beside them, or are saved in their place.
_FOREIGN = (
    r"LOCUS +\S+ +\d+ (bp|aa)|\S+ +Genetic Sequence Data Bank|ID   \S.*\d (BP|AA)\."  # And EMBL
    r"|(ORIGIN\s+)?1( [a-zA-Z]{10}){2,}\s+\d+1 [a-zA-Z]"  # A part of one of those
    r"|@(HD|SQ|RG|PG|CO)\t|[^\s@>]\S*\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t"  # SAM
    r"|(#.*\n)*(H\t\w\w:[AifZ]:|(H\n)?S\t\S+\t(\d+\t)?[A-Za-z*]+(\s|\Z)|L\t\S+\t[+-]\t)"  # GFA
    r"|##(fileformat=VCF|gff-version|maf )|# STOCKHOLM 1|CLUSTAL.*alignment|#NEXUS"
    r"|\d+ +\d+ *\n+\S+ +[A-Za-z?-]{10}"  # PHYLIP
    r"|\{\\rtf1|%PDF-\d|PK\x03\x04|version https://git-lfs"
    r"|(\S+(\t\d+){4,5}(\n|\Z))+\Z|([0-9a-f]{32,128}( .*)?(\n|\Z))+\Z"  # A .fai, checksums
    r"|(?is:(<!doctype|<html|<\?xml|\{|http/1|[45]\d\d |(?=.{,300}\Z))"  # A server's reply
    r"(?=.{,30000}\Z).*(\berror\b|not found|forbidden|denied|too many req|bad gateway))"
)


class Guess(NamedTuple):
    format: str
    title_lines: int = 0


class _Line(NamedTuple):
    number: int
    text: str


def _is_content(line: str) -> bool:
    return line.lstrip()[:1].encode() not in COMMENT_MARKS


def _content_lines(lines: list[str]) -> list[_Line]:
    """The first that are neither blank nor comments."""
    content = (_Line(at, line.strip()) for at, line in enumerate(lines, 1) if _is_content(line))
    return list(itertools.islice(content, _SAMPLE_LINES))


def guess_format(source: Source, *, queries: bool, verbatim: bool, residues: bool | None) -> Guess:
    """Queries are never raw. If `verbatim`, any file may be meant as it is."""
    lines = _content_lines(source.head_lines)
    if verbatim and queries:
        return _guess_verbatim(source)
    is_binary = source.head[:1] not in b">@" and source.is_binary
    if is_binary and verbatim:
        return Guess("raw")
    guess = None if is_binary else _guess_headed(lines, source.name)
    start = "\n".join(source.head_lines[:_SAMPLE_LINES]).strip()
    may_be_foreign = not verbatim and (guess != Guess("fasta"))
    if is_binary or (may_be_foreign and re.match(_FOREIGN, start)):
        raise _not_sequences(source, queries)
    if not guess and queries and lines and lines[0].text[0] in _FORMAT_OF_MARK:
        guess = Guess(_FORMAT_OF_MARK[lines[0].text[0]])
    guess = guess or _guess_unheaded(source, lines, queries, verbatim, residues)
    if not verbatim and guess.format != "table" and re.search(_COLOUR_CODE, start):
        _refuse_colours(source, guess)
    if guess.format == "raw" and not verbatim and NAMED_AS_SEQUENCES.search(source.path):
        raise _not_sequences(source, queries)
    return guess


def _not_sequences(source: Source, queries: bool) -> InputError:
    advice = "" if queries else "; convert it, or index it byte for byte with --format raw"
    formats = "FASTA, FASTQ, or a list or table of sequences in plain text"
    return InputError(f"{source.name}: this is not {formats}{advice}")


def _refuse_colours(source: Source, guess: Guess) -> None:
    """A coloured log is still text."""
    lines = [re.sub(_COLOUR_CODE, "", line.text) for line in _content_lines(source.head_lines)]
    if guess.format != "raw" or _are_sequences([line for line in lines if line[:1] != ">"]):
        raise InputError(f"{source.name}: these sequences hold a terminal's colour codes")


def names_a_file(text: str, folder: str = "") -> bool:
    """Letters alone are a sequence, whatever files there are."""
    if len(text) > 1000 or text.isalpha() or not text.isprintable():
        return False
    places = text, os.path.join(folder, text)
    return bool(NAMED_AS_SEQUENCES.search(text)) or any(map(os.path.isfile, places))


def _guess_unheaded(
    source: Source, lines: list[_Line], queries: bool, verbatim: bool, residues: bool | None
) -> Guess:
    texts = [line.text for line in lines]
    folder = os.path.dirname(source.path)
    paths = sum(names_a_file(text.rpartition("\t")[2], folder) for text in texts)
    if 2 * paths > len(texts) and not verbatim and not is_table(source, residues, False):
        raise InputError(f"{source.name}: this is a list of files; `build` has --files-from")
    titles = 0 if verbatim else _count_titles(texts, residues)
    entries = [text if verbatim else bare(text) for text in texts[titles:]]
    pair = next((line for line in lines[titles:] if notation.may_be_two(line.text)), None)
    has_cells = pair or any(re.search(f"[^{_RESIDUES}]", entry) for entry in entries)
    if has_cells and not verbatim and is_table(source, residues, takes_short=queries):
        return Guess("table")
    # A list that starts well and goes wrong later is for the scanner to refuse.
    plain = [text if notation.may_be_two(text) else bare(text) for text in texts[titles:]]
    is_list = _are_sequences(plain) or _are_sequences(plain[: _MOST_TITLE_LINES + 1])
    if not (queries or is_list or not "".join(source.head_lines).strip()):
        return Guess("raw")
    if pair and not verbatim:
        raise InputError(
            f"{source.name}, line {pair.number}: {quoted(pair.text)} may be one sequence or"
            " several; choose with --format lines, or with --columns NAME,SEQUENCE (columns=)"
        )
    return Guess("lines", lines[titles - 1].number if titles else 0)


def _count_titles(texts: list[str], residues: bool | None) -> int:
    """How many lines, such as "sequence" or "My primers", stand above a list of sequences."""

    def is_title(text: str) -> bool:
        if text.isalpha() and text.isupper():  # PEPTIDE and LEFT may be peptides.
            return text.startswith("SEQUENCE") or (is_heading(text) and not residues)
        if any(map(is_long_sequence, re.split(r"[\s,;|:=]", text))):
            return False
        return is_heading(text) or (kind_of(text) is Kind.TEXT and notation.base_share(text) < 0.5)

    titles = len(list(itertools.takewhile(is_title, texts)))
    rest = list(map(bare, texts[titles:]))
    if not 0 < titles <= _MOST_TITLE_LINES:
        return 0
    if is_heading(texts[titles - 1]):
        return titles if not rest or _are_sequences(rest) else 0
    is_long = len("".join(rest)) >= LONG_WORD * len(rest)
    return titles if is_long and _share(rest, _BASES) >= 0.9 and not residues else 0


def _guess_headed(lines: list[_Line], name: str) -> Guess | None:
    """FASTA or FASTQ, if a header comes early and what follows it fits."""
    texts = [line.text for line in lines]
    marks = [text[0] for text in texts[: _MOST_TITLE_LINES + 1]]
    first = next((at for at, mark in enumerate(marks) if mark in _FORMAT_OF_MARK), None)
    if first is None:
        return None
    format = _FORMAT_OF_MARK[marks[first]]
    if format == "fasta":
        # What follows a FASTQ record in FASTA is for the scanner to refuse.
        rest = itertools.takewhile(lambda text: text[0] != "@", texts[first + 1 :])
        body = [text for text in rest if not re.search("(?i)^>|(un|not )available|annotated", text)]
        body = [bare(text) if is_decorated(text, "lines") else text for text in body[:_BODY_LINES]]
    else:
        body = [text for text in texts[first + 1 : first + 2] if text[0] != "+"]
    # Unlike "> a quotation" and ">>> a prompt".
    is_vouched_for = first == 0 or (body and re.match(r">\w", texts[first]))
    if _are_sequences(body) or (is_vouched_for and _may_be_sequences(body)):
        return Guess(format, _checked_titles(lines, first, name))
    return None


def _guess_verbatim(source: Source) -> Guess:
    """Patterns may be any text, so little counts as a header."""
    texts = list(filter(None, source.head_lines))[:_SAMPLE_LINES]
    if texts and texts[0][0] == "@" and _are_sequences(texts[1:2]):
        return Guess("fastq" if len(texts) < 3 or "+" in (text[0] for text in texts) else "lines")
    if not texts or not re.match(r">\w", texts[0]):
        return Guess("lines")
    if len(texts) > 1 and ">>" not in "".join(text[0] for text in texts):
        return Guess("fasta")
    raise InputError(
        f"{source.name}: {quoted(texts[0])} may be a FASTA header or a pattern;"
        " choose with --format fasta or --format lines"
    )


def count_title_lines(source: Source, format: str) -> int:
    """How many lines precede the first header of a file that is known to be in `format`."""
    lines = _content_lines(source.head_lines)[: _MOST_TITLE_LINES + 1]
    formats = [_FORMAT_OF_MARK.get(line.text[0]) for line in lines]
    return _checked_titles(lines, formats.index(format), source.name) if format in formats else 0


def _checked_titles(lines: list[_Line], first_header: int, name: str) -> int:
    """Titles are skipped, so none may be a sequence that has lost its header."""
    for number, text in lines[:first_header]:
        is_long = len(text) >= LONG_SEQUENCE and text.isalpha()
        if is_long or (_share([text], _BASES) >= 0.9 and text.strip("-.~")):
            raise InputError(
                f"{name}, line {number}: a sequence comes before the first header;"
                " give it a header, or put '#' before it if it is a title"
            )
    return lines[first_header].number - 1


def refuse_sequence_in_header(source: Source) -> None:
    """FASTA with a record on one line, which would leave that record empty."""
    lines = [*_content_lines(source.head_lines), _Line(0, ">")][:_SAMPLE_LINES]
    for (number, text), following in itertools.pairwise(lines):
        if text[0] == following.text[0] == ">":
            last = re.split(r"[\s,;]", text)[-1]
            if len(last) >= LONG_WORD and last != text and is_long_sequence(last):
                raise InputError(
                    f"{source.name}, line {number}: this record is empty, but its header ends in a"
                    " sequence; put that on the next line"
                )


def is_decorated(line: str, format: str, queries: bool = False) -> bool:
    """Whether this is an oligo such as 5'-ACGT-3'. In FASTA, FAM-ACGT may be an aligned protein."""
    if len(line) > notation.LONGEST_OLIGO or line.startswith(">") or not _is_content(line):
        return False
    if line.isalpha():
        return queries and notation.may_have_sugars(line)
    if format == "fasta" and not re.search(rf"[^\s{_RESIDUES}]", line):
        return False
    symbols = bare(line)
    return symbols != re.sub("[ \t]", "", line) and notation.is_nucleotides(symbols)


def may_end_in_two_gaps(source: Source) -> bool:
    """Whether a `--` line in this FASTA is the end of a wrapped alignment, and not grep's."""
    if b"--" not in source.head:
        return False
    records = [record.split("\n")[1:] for record in "\n".join(source.head_lines).split("\n>")]
    records = [list(filter(None, map(str.strip, lines))) for lines in records]
    if len(records) > 1 and len({sum(map(len, lines)) for lines in records}) == 1:
        return True
    others = [[line for line in lines if line != "--"] for lines in records]
    has_gaps = any("-" in line for lines in others for line in lines)
    return records[-1][-1:] == ["--"] or (has_gaps and max(map(len, others)) > 1)


def _share(lines: list[str], symbols: str) -> float:
    """How much of `lines`, whitespace apart, is in the regular expression's set `symbols`."""
    joined = "".join("".join(lines).split())
    return 1 - len(re.sub(f"[{symbols}]+", "", joined)) / len(joined) if joined else 0.0


def _is_prose(lines: list[str]) -> bool:
    words = " ".join(lines).split()
    return len(words) > len(lines) and sum(map(len, words)) < _PROSE_WORD * len(words)


def _may_be_sequences(lines: list[str]) -> bool:
    """Whether anything short of prose or binary data follows a header."""
    letters = [re.sub("[0-9]+", "", line) for line in lines]
    if not lines or _share(letters, _BASES) >= 0.9 or _share(letters[:1], _BASES) == 1:
        return True
    is_text = _share(lines, "0-9" + _RESIDUES) >= 0.8
    return is_text and ("".join(lines).isupper() or not _is_prose(letters))


def _are_sequences(lines: list[str]) -> bool:
    """Whether lines are sequences on their own evidence, with no header to vouch for them."""
    joined = "".join(lines)
    if _share(lines, _BASES) >= 0.9:
        return bool(joined.strip("-.~ \t"))
    if _share(lines, _RESIDUES) < 1 or _is_prose(lines):
        return False
    return joined.isupper() or (joined.islower() and len(joined) >= LONG_SEQUENCE * len(lines))
