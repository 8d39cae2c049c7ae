"""Which format a text is in, judged by its first lines."""

import itertools
import re
import string
from typing import NamedTuple

from twolevel.errors import InputError
from twolevel.readers import oligos
from twolevel.readers.cells import Kind, is_heading, kind_of
from twolevel.readers.grammars import BLANKS, COMMENT_MARKS
from twolevel.readers.tables import is_table
from twolevel.runtime.messages import warn

_SAMPLE_LINES = 200
_BODY_LINES = 20
_MOST_TITLE_LINES = 10
# Words of prose are shorter than this on average; blocks of residues, usually of ten, are longer.
_LONG_WORD = 8
# A run of letters as long as this is no word of any language.
_LONG_SEQUENCE = 20

_NUCLEOTIDES = oligos.NUCLEOTIDES + oligos.GAPS
_RESIDUES = string.ascii_letters.encode() + b"-*._?~"
_REMARK = re.compile(rb"(?i)(un|not )available|annotated for")
_FORMAT_OF_MARK = {b">": "fasta", b"@": "fastq"}
# Unlike "> a quotation" and ">>> a prompt".
_NAMED_HEADER = re.compile(rb">\w")
_HEADER_WITH_NO_BODY = re.compile(rb">(?<![^\r\n]>)[^\r\n]*+(?=\s*+(?:>|\Z))")


class Guess(NamedTuple):
    format: str
    title_lines: int = 0


class _Line(NamedTuple):
    number: int
    text: bytes


def guess_format(
    text: bytes, name: str, *, queries: bool, verbatim: bool, residues: bool | None
) -> Guess:
    """Queries are never raw. `verbatim` queries may be any text, so little counts as a header."""
    lines = _content_lines(text)
    guess = _guess_headed(lines, strict=verbatim and queries)
    if verbatim and queries:
        return guess or _guess_verbatim(text, name)
    if guess:
        _check_titles(lines, guess.title_lines, name)
        return guess
    if queries and lines and lines[0].text[:1] in _FORMAT_OF_MARK:
        return Guess(_FORMAT_OF_MARK[lines[0].text[:1]])
    if not verbatim and is_table(text, name, residues=residues, queries=queries):
        return Guess("table")
    if queries and _is_header_alone(lines, residues):
        return Guess("lines", lines[-1].number)
    entries = [line.text for line in lines]
    if not verbatim:
        entries = [oligos.bare(each) if oligos.is_decorated(each) else each for each in entries]
        if titles := _count_headings(entries, queries, residues):
            if not is_heading(entries[titles - 1]):
                warn(f"{name}, line {lines[0].number}: skipped {_quote(entries[0])} as a heading")
            return Guess("lines", lines[titles - 1].number)
    # A list that starts well and goes wrong later is for the scanner to refuse.
    is_list = _are_sequences(entries) or _are_sequences(entries[: _MOST_TITLE_LINES + 1])
    return Guess("lines" if queries or is_list or not text.strip() else "raw")


def _count_headings(entries: list[bytes], queries: bool, residues: bool | None) -> int:
    """How many lines stand above a list of sequences."""
    is_title = [_is_title(each, residues) for each in entries]
    titles = is_title.index(False) if False in is_title else 0
    rest = entries[titles:]
    if not 0 < titles <= _MOST_TITLE_LINES or any(is_title[titles:]):
        return 0
    if is_heading(entries[titles - 1]):
        return titles if _are_sequences(rest) else 0
    is_long = len(b"".join(rest)) >= oligos.LONG_WORD * len(rest)
    is_list = _share(rest, _NUCLEOTIDES) >= 0.9 and not residues
    return titles if is_list and (is_long if queries else is_long and len(rest) >= titles) else 0


def _is_title(line: bytes, residues: bool | None) -> bool:
    """Such as "sequence" or "My primers", but not PEPTIDE, nor an oligo with a slip."""
    if residues and line.isalpha() and line.isupper():
        return line in (b"SEQUENCE", b"SEQUENCES", b"PEPTIDES", b"PROTEINS")
    if kind_of(line) is Kind.BASES or not re.search(rb"[A-Za-z\x80-\xff]", line):
        return False
    if is_heading(line):
        return line != b"PEPTIDE"
    return kind_of(line) is Kind.TEXT and not (line.isalpha() and line.isupper())


def _is_header_alone(lines: list[_Line], residues: bool | None) -> bool:
    """Whether these are a table's headings, and perhaps its titles, with no row under them."""
    texts = [line.text for line in lines if line.text.strip(b',;|"' + BLANKS)]
    return (
        0 < len(texts) <= _MOST_TITLE_LINES
        and is_heading(texts[-1])
        and all(_is_title(each, residues) and not re.search(rb"[ACGT]{4}", each) for each in texts)
    )


def has_oligos(text: bytes, guess: Guess, queries: bool) -> bool:
    """Whether FASTA or a list holds lines such as 5'-ACGT-3'."""
    if guess.format == "fastq" or not text.translate(None, oligos.NUCLEOTIDES + b"\r\n"):
        return False
    lines = (line.strip(BLANKS) for line in text.splitlines()[guess.title_lines :])
    suspects = (line for line in lines if line[:1] not in b">" + COMMENT_MARKS)
    return any(oligos.is_decorated(line, guess.format, queries) for line in suspects)


def warn_of_joined_words(text: bytes, name: str, title_lines: int) -> None:
    """A list's line loses its blanks, which is wrong if it holds two sequences."""
    if b" " not in text and b"\t" not in text:
        return
    for number, line in enumerate(text.splitlines()[title_lines:], title_lines + 1):
        if line.lstrip(BLANKS)[:1] not in COMMENT_MARKS and oligos.may_be_two(line):
            warn(
                f"{name}, line {number}: {_quote(line)} was read as one sequence; if these are"
                " columns, name them with --columns NAME,SEQUENCE (columns=)"
            )
            return


def warn_of_sequence_in_header(text: bytes, name: str) -> None:
    """FASTA with a record on one line, which leaves that record empty."""
    for found in _HEADER_WITH_NO_BODY.finditer(text):
        last = re.split(rb"[\s,;]", found[0].strip())[1:][-1:]
        if last and len(last[0]) >= _LONG_SEQUENCE and kind_of(last[0]) is not Kind.TEXT:
            warn(
                f"{name}, line {len(text[: found.start() + 1].splitlines())}: this record is empty,"
                " but its header seems to end in a sequence; put that on the next line"
            )
            return


def may_end_in_two_gaps(text: bytes) -> bool:
    """Whether a `--` line in this FASTA is the end of a wrapped alignment, and not grep's."""
    if b"--" not in text:
        return False
    records = [record.split(b"\n")[1:] for record in b"\n".join(text.splitlines()).split(b"\n>")]
    lines = [[line for line in map(bytes.strip, record) if line] for record in records]
    if len(lines) > 1 and len({sum(map(len, record)) for record in lines}) == 1:
        return True
    lines_but_those = [[line for line in record if line != b"--"] for record in lines]
    has_gaps = any(b"-" in line for record in lines_but_those for line in record)
    return lines[-1][-1:] == [b"--"] or (has_gaps and max(map(len, lines_but_those)) > 1)


def count_title_lines(text: bytes, name: str, format: str) -> int:
    """How many lines precede the first header of a text that is known to be in `format`."""
    lines = _content_lines(text)
    for line in lines[: _MOST_TITLE_LINES + 1]:
        if _FORMAT_OF_MARK.get(line.text[:1]) == format:
            _check_titles(lines, line.number - 1, name)
            return line.number - 1
    return 0


def _content_lines(text: bytes) -> list[_Line]:
    """The first lines that are neither blank nor comments."""
    lines = (_Line(at, line.strip(BLANKS)) for at, line in enumerate(text.splitlines(), 1))
    content = (line for line in lines if line.text[:1] not in COMMENT_MARKS)
    return list(itertools.islice(content, _SAMPLE_LINES))


def _guess_headed(lines: list[_Line], strict: bool) -> Guess | None:
    """FASTA or FASTQ, if a header comes early and what follows it fits."""
    texts = [line.text for line in lines]
    first = next((at for at, text in enumerate(texts) if text[:1] in _FORMAT_OF_MARK), None)
    if first is None or first > (0 if strict else _MOST_TITLE_LINES):
        return None
    format, rest = _FORMAT_OF_MARK[texts[first][:1]], texts[first + 1 :]
    if format == "fasta":
        body = [text for text in rest if not text.startswith(b">")][:_BODY_LINES]
        if not strict:
            body = [text for text in body if not _REMARK.search(text)]
            body = [oligos.bare(text) if oligos.is_decorated(text) else text for text in body]
        proven = _are_sequences(body)
        if body and not strict and _NAMED_HEADER.match(texts[first]):
            proven |= _may_be_sequences(body)
        # One record that is FASTQ makes a mixed file, for the scanner to refuse.
        body = list(itertools.takewhile(lambda text: not text.startswith(b"@"), body))
    else:
        body = list(itertools.takewhile(lambda text: not text.startswith(b"+"), rest))
        # The '+' line of a long read may lie beyond the sample.
        proven = _may_be_sequences(body) if len(body) < len(rest) else _are_sequences(body)
        body = body[:1]
    # A file that starts with a header is read as one, so that damage is refused and not indexed.
    if proven or (first == 0 and not strict and _may_be_sequences(body)):
        return Guess(format, lines[first].number - 1)
    return None


def _guess_verbatim(text: bytes, name: str) -> Guess:
    lines = [line for line in text.splitlines() if line]
    if not lines or not _NAMED_HEADER.match(lines[0]):
        return Guess("lines")
    is_header = [line.startswith(b">") for line in lines[:_SAMPLE_LINES]]
    if len(lines) > 1 and not any(map(all, itertools.pairwise(is_header))):
        return Guess("fasta")
    raise InputError(
        f"{name}: {_quote(lines[0])} may be a FASTA header or a pattern; "
        "choose with --format fasta or --format lines"
    )


def _check_titles(lines: list[_Line], title_lines: int, name: str) -> None:
    """Titles are skipped, so none may be a sequence that has lost its header."""
    for number, text in lines:
        if number > title_lines:
            return
        is_long = len(text) >= _LONG_SEQUENCE and text.isalpha()
        is_sequence = is_long or _share([text], _NUCLEOTIDES) >= 0.9
        if is_sequence and text.strip(oligos.GAPS):
            raise InputError(
                f"{name}, line {number}: a sequence comes before the first header; "
                "give it a header, or put '#' before it if it is a title"
            )


def _share(lines: list[bytes], symbols: bytes) -> float:
    """The fraction of the bytes of `lines`, whitespace apart, that are among `symbols`."""
    joined = b"".join(b"".join(lines).split())
    return 1 - len(joined.translate(None, symbols)) / len(joined) if joined else 0.0


def _mean_word(lines: list[bytes]) -> float:
    words = b" ".join(lines).split()
    return sum(map(len, words)) / len(words)


def _is_prose(lines: list[bytes]) -> bool:
    spaced = [line for line in lines if len(line.split(None, 1)) > 1]
    return bool(spaced) and _mean_word(lines) < _LONG_WORD


def _may_be_sequences(lines: list[bytes]) -> bool:
    """Whether anything short of prose or binary data follows a header."""
    if not lines:
        return True
    letters = [line.translate(None, string.digits.encode()) for line in lines]
    if _share(letters, _NUCLEOTIDES) >= 0.9 or _share(letters[:1], _NUCLEOTIDES) == 1:
        return True
    is_text = _share(lines, _RESIDUES + string.digits.encode()) >= 0.8
    return is_text and (b"".join(lines).isupper() or not _is_prose(letters))


def _are_sequences(lines: list[bytes]) -> bool:
    """Whether lines are sequences on their own evidence, with no header to vouch for them."""
    joined = b"".join(lines)
    if _share(lines, _NUCLEOTIDES) >= 0.9:
        return bool(joined.translate(None, oligos.GAPS + b" \t"))
    if _share(lines, _RESIDUES) < 1 or _is_prose(lines):
        return False
    return joined.isupper() or (joined.islower() and len(joined) >= _LONG_SEQUENCE * len(lines))


def _quote(line: bytes) -> str:
    return repr(line[:40].decode(errors="replace"))
