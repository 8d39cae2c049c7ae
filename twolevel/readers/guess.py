"""Which format a text is in, judged by its first lines."""

import itertools
import re
import string
from typing import NamedTuple

from twolevel.errors import InputError
from twolevel.readers.grammars import BLANKS, COMMENT_MARKS

_SAMPLE_LINES = 200
_BODY_LINES = 20
_MOST_TITLE_LINES = 10
# Words of prose are shorter than this on average; blocks of residues, usually of ten, are longer.
_LONG_WORD = 8
# A run of letters as long as this is no word of any language.
_LONG_SEQUENCE = 20

_NUCLEOTIDES = b"ACGTUNacgtun-"
_RESIDUES = string.ascii_letters.encode() + b"-*._?~"
_AMBIGUITY_CODES = b"RYSWKMBDHVXryswkmbdhvx"
_FORMAT_OF_MARK = {b">": "fasta", b"@": "fastq"}
# Unlike "> a quotation" and ">>> a prompt".
_NAMED_HEADER = re.compile(rb">\w")


class Guess(NamedTuple):
    format: str
    title_lines: int = 0


class _Line(NamedTuple):
    number: int
    text: bytes


def guess_format(text: bytes, name: str, *, queries: bool, verbatim: bool) -> Guess:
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
    entries = [line.text for line in lines]
    # A list that starts well and goes wrong later is for the scanner to refuse.
    is_list = _are_sequences(entries) or _are_sequences(entries[: _MOST_TITLE_LINES + 1])
    if len(entries) > 2 and _is_heading(entries[0]) and _share(entries[1:], _NUCLEOTIDES) == 1:
        raise InputError(
            f"{name}, line {lines[0].number}: {_quote(entries[0])} looks like a heading above a "
            "list of sequences; put '#' before it, or choose with --format"
        )
    if (queries or is_list) and _is_table(entries):
        raise InputError(
            f"{name}, line {lines[0].number}: this looks like a table of names and sequences; "
            "write it as FASTA, or keep only the sequences"
        )
    return Guess("lines" if queries or is_list or not text.strip() else "raw")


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
        if is_sequence and text.strip(b"-"):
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
        return bool(joined.translate(None, b"- \t"))
    if _share(lines, _RESIDUES) < 1 or _is_prose(lines):
        return False
    return joined.isupper() or (joined.islower() and len(joined) >= _LONG_SEQUENCE * len(lines))


def _is_heading(line: bytes) -> bool:
    """Such as "sequence" or "My primers"; a peptide in capitals is not."""
    return not line.isupper() and _share([line], _NUCLEOTIDES + _AMBIGUITY_CODES + b"*._?~") < 1


def _is_table(lines: list[bytes]) -> bool:
    """Whether dropping whitespace would glue a column of names to one of nucleotides."""
    rows = [line.split() for line in lines]
    if not rows or min(map(len, rows)) < 2:
        return False
    rows = rows[1:] or rows  # the first may hold headings
    ends = [row[0] for row in rows], [row[-1] for row in rows]
    return any(
        _share(sequences, _NUCLEOTIDES) >= 0.9 and _is_heading(b"".join(names))
        for sequences, names in (ends, ends[::-1])
    )


def _quote(line: bytes) -> str:
    return repr(line[:40].decode(errors="replace"))
