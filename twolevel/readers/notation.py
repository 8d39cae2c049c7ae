"""Sequences as people write them: in blocks, between 5' and 3', and with dyes."""

import enum
import functools
import re

from twolevel.errors import InputError
from twolevel.runtime.messages import quoted

# Blocks of residues, usually of three or ten, are shorter than this, and primers are not.
LONG_WORD = 12
# As many letters are no word of any language.
LONG_SEQUENCE = 20
LONGEST_OLIGO = 1000

_BASES = "ACGTUNacgtun"
_NUCLEOTIDES = re.compile(r"[ACGTUNRYSWKMBDHVI]+", re.IGNORECASE | re.ASCII)
# In a file whose encoding is in doubt, a prime may come out as any letter of an alphabet.
_PRIME = "['`\"\x80-\u2e7f]"
_OPENING = re.compile(rf"\(?([53])(?:-|{_PRIME}){{1,9}}\)?-?")
_CLOSING = re.compile(rf"(?:(?:-|{_PRIME})+\(?([53]){_PRIME}*|\(?(?<!\d)([53]){_PRIME}+)\)?\Z")
_DASH = re.compile("[\u2010-\u2015\u2212]")
DYE = (
    r"(?i:(?:[356]{1,2}-?)?(?:FAM|HEX|JOE|TET|VIC|ROX|NED|ABY|JUN|SUN|TAMRA|TAMSp|FITC"
    r"|Cy[3-7](?:\.5)?(?:Sp)?|ATTO-?\d{3}N?|TexasRed|Quasar\d{3}|YakYel|BHQ[-_]?[0-3]?|BBQ|QSY"
    r"|ZEN|TAO|MGB|NFQ|MGB-?(?:NFQ|EQ)|Dabcyl|Eclipse|IABkFQ|IBFQ|IAbRQSp|Phos|Biotin|Biosg|Bio"
    r"|SpC3|Invd?dT|AmMC(?:6|12)|AmMO))"
)
# The patterns from here on are compiled when first needed, so that commands start quickly.
# A label stands between delimiters: VIC and TAMRA are also strings of IUPAC codes.
_LABEL = rf"-?[/\[(]{DYE}[/\])]-?|(?:\A|-){DYE}(?=-|\Z)"
_TRIPLETS = r"(?:[A-Za-z]{3}-){3,}[A-Za-z]{1,3}"
# A phosphorothioate bond, and a locked base.
_BACKBONE_MARK = r"(?<=[A-Za-z])\*(?=[A-Za-z+])|(?<![a-z])\+(?=[ACGTU][A-Z+*]*\Z)"
# As in /ideoxyI/, /iMe-dC/, /iFluorT/, [FAM-dT], [+A] and [I].
_MODIFIED_BASE = (
    r"(?:/(?=[i35])|[\[({])(?:[\w-]*?(?:deoxy|d|Fluor|AmMC6|2F|2MOEr|2OMe|LNA)-?|[+mr]|i?5-?Me-?)"
    r"([ACGTUI])[/\])}]|[\[{]([ACGTUI])[\]}]|\((I)\)"
)
# Vendors write rA for RNA and mA for 2'-O-methyl RNA, but r and m are also IUPAC codes.
_SUGARED = r"(?=.{8})[A-Z*+]*+(?:[rm][ACGTU][A-Z*+]*+)++"
_SURELY_SUGARED = r"[rm](?:U|.[rm])|[*+]"
_ALTERNATIVES = r"(?i)[(\[]([ACGT](?:/[ACGT]){1,3})[)\]]"
# Indexed by a set of bases, in which A is 1, C is 2, G is 4 and T is 8.
_IUPAC_CODES = "-ACMGRSVTWYHKDBN"

_JUDGED_SYMBOLS = 200
_LONGER_THAN_NAMES = 10
_PLACEHOLDER = r"|[-.?]+|NA|#?[Nn]/[Aa]|NaN|nan|None|none|null|NULL|TB[AD]"
_PROTEIN = r"[A-Z][A-Z*.~-]{4,}|[a-z][a-z*.~-]{19,}"
# Such as a cell's barcode, AAACCTGAGAAACCAT-1.
_NAME_MARK = r"\A[^/\[(]*_|[-.][0-9]+\Z"


class Kind(enum.Enum):
    EMPTY = enum.auto()
    TEXT = enum.auto()
    SHORT_BASES = enum.auto()  # Or a name such as CAT.
    BASES = enum.auto()
    RESIDUES = enum.auto()  # Or a name such as SPIKE.


def base_share(text: str) -> float:
    return sum(map(text.count, _BASES)) / len(text) if text else 0.0


def is_nucleotides(text: str) -> bool:
    """Bases and IUPAC codes only, and at least half bases."""
    return bool(_NUCLEOTIDES.fullmatch(text)) and base_share(text) >= 0.5


def may_have_sugars(text: str) -> bool:
    is_oligo = len(text) <= LONGEST_OLIGO and not text.isupper()
    return is_oligo and bool(re.fullmatch(_SUGARED, text)) and base_share(text) >= 0.5


def _without_sugars(text: str, is_vendors: bool = False) -> str:
    if may_have_sugars(text) and (is_vendors or re.search(_SURELY_SUGARED, text)):
        return re.sub("[rm]", "", text)
    return text


def _code_for(alternatives: re.Match[str]) -> str:
    bases = set(alternatives[1].upper().split("/"))
    return _IUPAC_CODES[sum(map(_IUPAC_CODES.index, bases))]


def _without_labels(text: str) -> str:
    if text.isalpha() or len(text) > LONGEST_OLIGO:
        return _without_sugars(text)
    plain, labels = re.subn(_LABEL, "", _DASH.sub("-", text))
    plain = plain.strip("-") if labels else plain
    plain = plain.replace("-", "") if re.fullmatch(_TRIPLETS, plain) else plain
    plain = re.sub(_MODIFIED_BASE, r"\1\2\3", re.sub(_ALTERNATIVES, _code_for, plain))
    plain = re.sub(_BACKBONE_MARK, "", _without_sugars(plain, is_vendors="/3" in text))
    return plain if len(plain) >= 8 and is_nucleotides(plain) else text


def bare(written: str) -> str:
    """The symbols alone, from 5' to 3'. What is not understood stays, to be reported later."""
    words = written.split()
    joined = text = "".join(words)
    if len(words) > 1 and len(text) <= LONGEST_OLIGO and base_share(text) >= 0.5:
        text = "".join(f"-{word}-" if re.fullmatch(DYE, word) else word for word in words)
    first = last = ""
    if opening := _OPENING.match(text):
        first = opening[1]
        text = text[opening.end() :]
    if closing := _CLOSING.search(text, max(len(text) - 16, 0)):
        last = closing[1] or closing[2]
        text = text[: closing.start()]
    text = _without_labels(text)
    if first != "3" and last != "5":
        return text
    return text[::-1] if first != last and text.isalpha() else joined


def read(written: str, place: str) -> str:
    """As `bare`, but refuses what could be read in two ways."""
    if may_have_sugars(symbols := bare(written)):
        raise InputError(
            f"{place}: in {quoted(written)}, a small r or m may be an IUPAC code or mark RNA;"
            " write it as a capital, or leave it out"
        )
    return symbols


def may_be_two(written: str) -> bool:
    """Whether blanks part this into columns, rather than into the blocks of one sequence."""
    words = [bare(word) for word in written.split() if not re.fullmatch(DYE, word)]
    words = [word for word in words if re.fullmatch(r"[A-Za-z][A-Za-z*.~-]*", word)]
    if len(words) < 2:
        return False
    *sizes, last = map(len, words)
    if max(*sizes, last) >= LONG_WORD:
        return True
    if set(sizes) in ({3}, {10}) and last <= sizes[0]:
        return False
    return "\t" in written.strip() or not is_nucleotides("".join(words).replace("-", ""))


def kind_of(cell: str) -> Kind:
    """What a table's cell holds, judged by its start."""
    if len(cell) > _JUDGED_SYMBOLS:
        cell = (cell.lstrip("-.~?") or cell)[:_JUDGED_SYMBOLS]  # An alignment may start with gaps.
    return _kind_of(cell)


@functools.lru_cache(maxsize=1 << 12)
def _kind_of(cell: str) -> Kind:
    if re.fullmatch(_PLACEHOLDER, cell):
        return Kind.EMPTY
    symbols = bare(cell)
    is_long = len(symbols) >= _LONGER_THAN_NAMES
    # In a short cell, a dot is more likely a name's.
    letters = re.sub("[-.~?Xx]" if is_long else "[-Xx]", "", symbols)
    if is_nucleotides(letters) or (is_long and not letters):
        return Kind.BASES if is_long else Kind.SHORT_BASES
    # An oligo with a slip or an unknown label must not pass for a title.
    least_share = 0.5 if re.search("[ACGTU]{12}|[acgtu]{12}", symbols) else 0.8
    is_oligo = len(letters) >= LONG_WORD and base_share(letters) >= least_share
    if is_oligo and not re.search(_NAME_MARK, symbols):
        return Kind.BASES
    is_prose = " " in cell and not re.match(r"\S{10} \S", cell)
    return Kind.RESIDUES if re.fullmatch(_PROTEIN, symbols) and not is_prose else Kind.TEXT
