"""Oligos as people write them: spaced, between 5' and 3', and with dye labels."""

import itertools
import re
from collections.abc import Iterator

from twolevel.runtime.messages import warn

NUCLEOTIDES = b"ACGTUNacgtun"
GAPS = b"-.~"
IUPAC_CODES = b"RYSWKMBDHVIryswkmbdhvi"
# Blocks of residues, usually of three or ten, are shorter than this, and primers are not.
LONG_WORD = 12
_LONGEST_OLIGO = 1000
_NARROWEST_WRAPPING = 50

# Any bytes past ASCII may be a prime or a dash, so these work in every encoding.
_PRIME = rb"['`\"\x80-\xff]"
_OPENING = re.compile(rb"\(?([53])(?:-|%s){1,9}\)?-?" % _PRIME)
_CLOSING = re.compile(
    rb"(?:[-\x80-\xff]+\(?([53])%s*|\(?(?<![0-9])([53])%s+)\)?\Z" % (_PRIME, _PRIME)
)
# In UTF-8, and then in the code pages of Windows and the Mac.
_DASH = re.compile(
    rb"\xe2\x80[\x90-\x95]|\xe2\x88\x92|(?<![\x80-\xff])[\x96\x97\xd0](?![\x80-\xff])"
)
_SPACE = re.compile(
    rb"\xc2\xa0|\xe2\x80[\x80-\x8b\xaf]|\xe3\x80\x80|(?<![\x80-\xff])[\xa0\xca](?![\x80-\xff])"
)
_LABEL_NAME = (
    rb"(?:[356]{1,2}-?)?(?:FAM|HEX|JOE|TET|VIC|ROX|NED|ABY|JUN|SUN|TAMRA|TAMSp|FITC|Cy[3-7](?:\.5)?"
    rb"(?:Sp)?|ATTO-?\d{3}N?|TexasRed|Quasar\d{3}|YakYel|BHQ[-_]?[0-3]?|BBQ|QSY|ZEN|TAO|MGB|NFQ"
    rb"|MGB-?(?:NFQ|EQ)|Dabcyl|Eclipse|IABkFQ|IBFQ|IAbRQSp|Phos|Biotin|Biosg|Bio"
    rb"|SpC3|Invd?dT|AmMC(?:6|12)|AmMO)"
)
# A label stands between delimiters: VIC and TAMRA are also strings of IUPAC codes.
_LABEL = re.compile(
    rb"-?(?:/%(name)s/|\[%(name)s\]|\(%(name)s\))-?|(?:\A|-)%(name)s(?:(?=-)|\Z)"
    % {b"name": _LABEL_NAME},
    re.IGNORECASE,
)
_LONE_LABEL = re.compile(_LABEL_NAME, re.IGNORECASE)
_TRIPLETS = re.compile(rb"(?:[A-Za-z]{3}-){3,}[A-Za-z]{1,3}")
# A phosphorothioate bond, and a locked base.
_BACKBONE_MARK = re.compile(rb"(?<=[A-Za-z])\*(?=[A-Za-z+])|(?<![a-z])\+(?=[ACGTU][A-Z+*]*\Z)")
# As in /ideoxyI/, /iMe-dC/, /iFluorT/, [FAM-dT], [+A] and [I]. Compiled when first needed.
_MODIFIED_BASE = (
    rb"(?:/(?=[i35])|[\[({])(?:[\w-]*?(?:deoxy|d|Fluor|AmMC6|2F|2MOEr|2OMe|LNA)-?|[+mr]|i?5-?Me-?)"
    rb"([ACGTUI])[/\])}]|[\[{]([ACGTUI])[\]}]|\((I)\)"
)
# Vendors write rA for RNA and mA for 2'-O-methyl RNA, but r and m are also IUPAC codes.
_SUGAR_MARK = re.compile(rb"[rm](?=[ACGTU])")
_SUGARED = re.compile(rb"[A-Z*+]*+(?:[rm][ACGTU][A-Z*+]*+)++")
_SURELY_SUGARED = re.compile(rb"[rm](?:U|.[rm])|[*+]")
_ALTERNATIVES = re.compile(rb"[(\[]([ACGT](?:/[ACGT]){1,3})[)\]]", re.IGNORECASE)
_CODE_OF_BASES = dict(
    zip(
        b"AG CT CG AT GT AC CGT AGT ACT ACG ACGT".split(),
        b"R Y S W K M B D H V N".split(),
        strict=True,
    )
)
_NOT_PLAIN = re.compile(rb"[^A-Za-z\s*._~?-]")


def base_share(text: bytes) -> float:
    return 1 - len(text.translate(None, NUCLEOTIDES)) / len(text) if text else 0.0


def is_nucleotides(text: bytes) -> bool:
    """Bases and IUPAC codes only, and at least half bases."""
    return base_share(text) >= 0.5 and not text.translate(None, NUCLEOTIDES + IUPAC_CODES)


def bare(written: bytes) -> bytes:
    """The symbols alone, from 5' to 3'. What is not understood stays, to be reported later."""
    if written.isalpha():
        return _without_sugars(written)
    words = (written if written.isascii() else _SPACE.sub(b" ", written)).split()
    text = b"".join(words)
    if 1 < len(words) < 100 and base_share(text) >= 0.5:
        text = b"".join(b"-%s-" % word if _LONE_LABEL.fullmatch(word) else word for word in words)
    opening = _OPENING.match(text)
    text = text[opening.end() :] if opening else text
    closing = _CLOSING.search(text, max(len(text) - 16, 0))
    text = text[: closing.start()] if closing else text
    text = _without_sugars(text) if text.isalpha() else _without_labels(text)
    ends = (opening and opening[1], closing and (closing[1] or closing[2]))
    if ends[0] == b"3" or ends[1] == b"5":
        is_backwards = ends[0] != b"5" and ends[1] != b"3" and text.isalpha()
        return text[::-1] if is_backwards else b"".join(words)
    return text


def _may_have_sugars(text: bytes) -> bool:
    has_marks = 8 <= len(text) <= _LONGEST_OLIGO and (b"r" in text or b"m" in text)
    return has_marks and bool(_SUGARED.fullmatch(text)) and base_share(text) >= 0.5


def _without_sugars(text: bytes, is_vendors: bool = False) -> bytes:
    if _may_have_sugars(text) and (is_vendors or _SURELY_SUGARED.search(text)):
        return _SUGAR_MARK.sub(b"", text)
    return text


def read(written: bytes) -> bytes:
    """As `bare`, with a warning if that may have misread it."""
    if _may_have_sugars(symbols := bare(written)):
        warn(
            "a small r or m before a base was read as an IUPAC code; if it marks RNA or"
            " 2'-O-methyl RNA, as in a vendor's rA and mA, leave it out"
        )
    return symbols


def _without_labels(text: bytes) -> bytes:
    if len(text) > _LONGEST_OLIGO:
        return text
    plain, labels = _LABEL.subn(b"", _DASH.sub(b"-", text))
    plain = plain.strip(b"-") if labels else plain
    plain = plain.replace(b"-", b"") if _TRIPLETS.fullmatch(plain) else plain
    plain = re.sub(_MODIFIED_BASE, rb"\1\2\3", _ALTERNATIVES.sub(_code_for, plain))
    plain = _BACKBONE_MARK.sub(b"", _without_sugars(plain, is_vendors=b"/3" in text))
    return plain if len(plain) >= 8 and is_nucleotides(plain) else text


def _code_for(alternatives: re.Match[bytes]) -> bytes:
    bases = bytes(sorted(set(alternatives[1].upper().replace(b"/", b""))))
    return _CODE_OF_BASES.get(bases, bases)


def are_blocks(words: list[bytes], spaced: bool = True) -> bool:
    """Whether these are one sequence in even blocks, rather than a name or sequences side by side.

    Tabs need more evidence than spaces.
    """
    sizes = [len(word) for word in words]
    is_even = len(set(sizes[:-1])) == 1 and sizes[-1] <= sizes[0] < LONG_WORD
    joined = b"".join(words)
    is_letters = joined.replace(b"*", b"").replace(b"-", b"").isalpha()
    is_one_case = joined.isupper() or joined.islower() or is_nucleotides(joined)
    return (
        is_even
        and is_letters
        and is_one_case
        and (len(words) > 2 or sizes[0] == 10 or (spaced and is_nucleotides(joined)))
    )


def may_be_two(line: bytes) -> bool:
    """Whether blanks part this line into columns, or a long sequence and more."""
    words = [word for word in map(bare, line.split()) if word.isalpha()]
    if len(words) < 2:
        return False
    has_columns = b"\t" in line.strip() and not are_blocks(words)
    return has_columns or max(map(len, words)) >= LONG_WORD


def are_several(cell: bytes) -> bool:
    """Whether blanks part this cell into oligos, and not into blocks or wrapped lines."""
    words = cell.split(None, 20)
    sizes = [len(each) for each in map(bare, words if words[1:] else []) if is_nucleotides(each)]
    long = [size for size in sizes if size >= LONG_WORD]
    return len(long) > 1 and long[0] < _NARROWEST_WRAPPING


def is_decorated(line: bytes, format: str = "lines", queries: bool = False) -> bool:
    """In FASTA, letters and gaps stay as they are: FAM-ACGT may be an aligned protein."""
    if queries and _may_have_sugars(line):
        return True
    if len(line) > _LONGEST_OLIGO or (format == "fasta" and not _NOT_PLAIN.search(line)):
        return False
    symbols = bare(line)
    return symbols != b"".join(line.split()) and is_nucleotides(symbols)


def bare_lines(lines: Iterator[bytes], format: str, queries: bool) -> Iterator[bytes]:
    """FASTA or a list in blocks, with its oligos bare and its lines still in their places."""
    while some := [line.rstrip(b"\r\n") for line in itertools.islice(lines, 1 << 12)]:
        yield b"".join(
            (read(each) if is_decorated(each, format, queries) else each) + b"\n" for each in some
        )
