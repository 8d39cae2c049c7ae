"""Which format a file is in, judged by its first lines."""

import itertools
import os
import re

from twolevel.errors import InputError
from twolevel.readers.chunks import ReadOptions
from twolevel.readers.columns import is_heading, is_long_sequence
from twolevel.readers.file_names import NAMED_AS_SEQUENCES
from twolevel.readers.notation import LONG_SEQUENCE, LONG_WORD, bare, base_share, may_be_two
from twolevel.readers.source import Source
from twolevel.readers.tables import Table
from twolevel.runtime.messages import quoted

PIZZACHILI_HEADER = re.compile(rb"# *number=(\d{1,18}) +length=(\d{1,18})\b[^\r\n]*(\r?\n|\r|\Z)")

_SAMPLE_LINES = 200
_MOST_TITLE_LINES = 10
# Words of prose are shorter than this on average; blocks of residues, usually of ten, are longer.
_PROSE_WORD = 8
_FORMAT_OF_MARK = {">": "fasta", "@": "fastq"}
_LETTERS = r"[A-Za-z*._?~-]+"
_MARKUP = r"(?i)<(!doctype|html|\?xml)"  # It may show sequences, as an assay's report does.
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
    r"|(?is:(<!doctype|<html|<\?xml|\{|http/1|[45]\d\d |(?=\w* ?error))(?!.{30000})"
    r".*(error|not found|forbidden|denied|unavailable|too many req|bad gateway))"  # A failed fetch
    r"|((\x1b\[[0-9;]*[mK])+>|>.*\x1b\[|[ACGTUN\n]*(\x1b\[[0-9;]*[mK])+[ACGTUN]{4})"  # In colour
)


def _content(source: Source) -> dict[int, str]:
    """The first lines that are neither blank nor comments, by their numbers."""
    stripped = enumerate(map(str.strip, source.head_lines), 1)
    content = ((number, line) for number, line in stripped if line[:1] not in "#;!")
    return dict(itertools.islice(content, _SAMPLE_LINES))


def format_of(source: Source, options: ReadOptions) -> str:
    """Queries are never raw. For the bytes alphabet, any file may be meant as it is."""
    start = "\n".join(source.head_lines[:_SAMPLE_LINES])
    lines = list(_content(source).values())
    mark = start.lstrip()[:1]
    if PIZZACHILI_HEADER.match(start.encode()):
        return "pizzachili"
    if options.columns and mark not in _FORMAT_OF_MARK:
        return "table"
    if options.verbatim and options.is_queries:
        return _format_of_patterns(source)
    if options.verbatim:
        return _headed_format(lines) or ("lines" if _are_sequences(lines) else "raw")
    is_binary = mark not in _FORMAT_OF_MARK and source.is_binary
    if not is_binary and not re.match(_FOREIGN, start.strip()):
        format = _headed_format(lines) or _unheaded_format(source, lines, options)
        if format != "raw" or not NAMED_AS_SEQUENCES.search(source.path):
            return format
    advice = "" if options.is_queries else "; convert it, or index every byte with --format raw"
    formats = "FASTA, FASTQ, or a list or table of sequences in plain text"
    raise InputError(f"{source.name}: this is not {formats}{advice}")


def _headed_format(lines: list[str]) -> str | None:
    """FASTA or FASTQ, if a header comes early and is not followed by prose."""
    marks = [line[0] for line in lines[: _MOST_TITLE_LINES + 1]]
    first = next((at for at, mark in enumerate(marks) if mark in _FORMAT_OF_MARK), None)
    if first is None:
        return None
    body = [line for line in lines[first:] if not re.search("^[>@]|unavailable|annotated", line)]
    if marks[first] == "@" and "".join(lines[first + 1 : first + 2]).startswith("+"):
        body = []  # The first read is empty.
    # A first line vouches for its file, so that damage is refused and not indexed.
    if first == 0 or (marks[first] == ">" and re.match(r">\w", lines[first]) and body):
        letters = bare(re.sub(r"\d", "", "".join(body[:1])))
        is_text = len(re.sub(_LETTERS, "", letters)) <= len(letters) // 5
        is_headed = base_share(letters) > 0.5 or letters.isupper()
        is_headed |= is_text and not _is_prose(body[:1])
    else:
        is_headed = _are_sequences(body[:1])
    return _FORMAT_OF_MARK[marks[first]] if is_headed else None


def _unheaded_format(source: Source, lines: list[str], options: ReadOptions) -> str:
    if options.is_queries and lines and lines[0][0] in _FORMAT_OF_MARK:
        return _FORMAT_OF_MARK[lines[0][0]]
    entries = lines[_count_headings(lines, options) :]
    pair = next(filter(may_be_two, entries), None)
    has_cells = pair or not all(re.fullmatch(_LETTERS, bare(line)) for line in entries)
    if has_cells and not re.match(_MARKUP, lines[0]) and Table(source, options).fields:
        return "table"
    folder = os.path.dirname(source.path)
    if 2 * sum(names_a_file(line.rpartition("\t")[2], folder) for line in lines) > len(lines):
        raise InputError(f"{source.name}: this is a list of files; `build` has --files-from")
    # A list that starts well and goes wrong later is for the scanner to refuse.
    is_list = _are_sequences(entries) or _are_sequences(entries[: _MOST_TITLE_LINES + 1])
    if not (options.is_queries or is_list or not "".join(source.head_lines).strip()):
        return "raw"
    if pair:
        number = next(number for number, line in _content(source).items() if line == pair)
        raise InputError(
            f"{source.name}, line {number}: {quoted(pair)} may be one sequence or several;"
            " choose with --format lines, or with --columns NAME,SEQUENCE (columns=)"
        )
    return "lines"


def _format_of_patterns(source: Source) -> str:
    """They may be any text, so little counts as a header."""
    lines = list(filter(None, source.head_lines))[:_SAMPLE_LINES]
    marks = "".join(line[0] for line in lines)
    if re.match(r"@(.+\+|.\Z)", marks) and _are_sequences(lines[1:2]):
        return "fastq"
    if not lines or not re.match(r">\w", lines[0]):
        return "lines"
    if (marks == ">" or ">>" in marks) and not NAMED_AS_SEQUENCES.search(source.path):
        raise InputError(
            f"{source.name}: {quoted(lines[0])} may be a FASTA header or a pattern;"
            " choose with --format fasta or --format lines"
        )
    return "fasta"


def _count_headings(lines: list[str], options: ReadOptions) -> int:
    """How many lines, such as "sequence" or "My primers", stand above a list of sequences."""

    def is_title(line: str) -> bool:
        if line.isalpha() and line.isupper():  # PEPTIDE and LEFT may be peptides.
            return line.startswith("SEQUENCE") or (is_heading(line) and not options.residues)
        has_sequence = any(map(is_long_sequence, re.split(r"[\s,;|:=]", line)))
        return not has_sequence and (is_heading(line) or base_share(bare(line)) < 0.5)

    count = len(list(itertools.takewhile(is_title, lines[:_MOST_TITLE_LINES])))
    rest = lines[count:]
    if count and is_heading(lines[count - 1]):
        return count if not rest or _are_sequences(rest) else 0
    symbols = "".join(map(bare, rest))
    are_oligos = base_share(symbols) >= 0.9 and len(symbols) >= LONG_WORD * len(rest)
    return count if are_oligos and not options.residues else 0


def count_title_lines(source: Source, format: str, options: ReadOptions) -> int:
    """How many lines are to be skipped. None may be a sequence that has lost its header."""
    content = _content(source)
    numbers, lines = list(content), list(content.values())
    if format == "lines":
        is_plain = options.verbatim or options.format == "lines"
        count = 0 if is_plain else _count_headings(lines, options)
        return numbers[count - 1] if count else 0
    formats = [_FORMAT_OF_MARK.get(line[0]) for line in lines[: _MOST_TITLE_LINES + 1]]
    count = formats.index(format) if format in formats else 0
    for number, line in zip(numbers[:count], lines, strict=False):
        if base_share(line) >= 0.9 or (line.isalpha() and len(line) >= LONG_SEQUENCE):
            raise InputError(
                f"{source.name}, line {number}: a sequence comes before the first header;"
                " give it a header, or put '#' before it if it is a title"
            )
    return numbers[count - 1] if count else 0


def names_a_file(text: str, folder: str = "") -> bool:
    """Letters alone are a sequence, whatever files there are."""
    if len(text) > 1000 or text.isalpha() or not text.isprintable():
        return False
    places = text, os.path.join(folder, text)
    return bool(NAMED_AS_SEQUENCES.search(text)) or any(map(os.path.isfile, places))


def _is_prose(lines: list[str]) -> bool:
    words = " ".join(lines).split()
    return len(words) > len(lines) and sum(map(len, words)) < _PROSE_WORD * len(words)


def _are_sequences(lines: list[str]) -> bool:
    """Whether lines are sequences on their own evidence, with no header to vouch for them."""
    joined = "".join(map(bare, lines))
    if base_share(re.sub("[-.~]+", "", joined)) >= 0.9:
        return True
    if not re.fullmatch(_LETTERS, joined) or _is_prose(lines):
        return False
    return joined.isupper() or (joined.islower() and len(joined) >= LONG_SEQUENCE * len(lines))
