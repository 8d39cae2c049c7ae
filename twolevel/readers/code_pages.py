"""The code pages in which spreadsheets save tables. No file says which it is in."""

import contextlib
import re

from twolevel.runtime.messages import quoted, warn

# Of Windows, the Mac and DOS.
_WESTERN = ("cp1252", "mac_roman", "cp850")
_EAST_ASIAN = ("cp932", "gb18030", "cp949", "big5hkscs")
_OTHERS = (
    *("cp874", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp852", "cp866", "koi8_r", "mac_cyrillic", "euc_jis_2004"),
)
_USUAL_LETTERS = "áàâäãåæçéèêëíîïñóôöõøúùûüßÄÖÜÉ"
# A word of another script may read as usual letters, but Western words mix them with plain ones.
_NOT_WESTERN = re.compile(
    rf"[^\0-\x7f{_USUAL_LETTERS}µ°±×´’‘“”–—\xa0]|(?<=\w)[“”](?=\w)"
    rf"|[{_USUAL_LETTERS}]{{3}}|(?<![A-Za-z])[{_USUAL_LETTERS}]{{2}}(?![A-Za-z])"
)
# As in β-actin and 5′. A detector of languages finds none here.
_NOT_NOTATION = re.compile(r"[^\0-\x7fα-ωΔ′’℃]")
_WORD_PAST_ASCII = re.compile(rb"[A-Za-z]{,12}[\x80-\xff][@-\xff]{,100}")
_PRIME = re.compile(rb"(?<=[35])[\x80-\xff][@-\xff]*")
_JUDGED_WORDS = 1000
_MOST_ODD_SHARE = 0.25


class CodePageDecoder:
    """Reads a table's cells as UTF-8, or else in the code page that suits its sample best."""

    def __init__(self, name: str, sample: list[bytes]) -> None:
        self._name, self._has_warned = name, False
        self._page = _page_of(sample)

    def to_utf8(self, cell: bytes, quiet: bool = False) -> bytes:
        if cell.isascii():
            return cell
        try:
            text = cell.decode()
        except UnicodeDecodeError:
            text = cell.decode(self._page, "replace")
            is_sure = self._page in _WESTERN and not _NOT_WESTERN.search(text)
            if not (is_sure or quiet or self._has_warned):
                self._has_warned = True
                warn(
                    f"{self._name}: the name {quoted(text)} was read as {self._page}, which may be"
                    " wrong; save the table as UTF-8"
                )
        return " ".join(text.split()).encode()


def _is_utf8(line: bytes) -> bool:
    with contextlib.suppress(UnicodeDecodeError):
        line.decode()
        return True
    return False


def _telling_words(sample: list[bytes]) -> bytes:
    """Sequences and their primes would drown the few words that show the language."""
    text = b"".join(line for line in sample if not _is_utf8(line))
    words = _WORD_PAST_ASCII.findall(_PRIME.sub(b" ", text)) or _WORD_PAST_ASCII.findall(text)
    return b"".join(word + b" " for word in words[:_JUDGED_WORDS])


def _page_of(sample: list[bytes]) -> str:
    words = _telling_words(sample)
    if not words:
        return _WESTERN[0]
    for page in _EAST_ASIAN:
        if not _NOT_NOTATION.search(words.decode(page, "replace")):
            return page
    odd = {page: _NOT_WESTERN.findall(words.decode(page, "replace")) for page in _WESTERN}
    western = min(odd, key=lambda page: len("".join(odd[page])))
    if len("".join(odd[western])) <= _MOST_ODD_SHARE * sum(byte > 0x7F for byte in words):
        return western
    import chardet

    pages = _WESTERN + _EAST_ASIAN + _OTHERS
    return chardet.detect(words, compat_names=False, include_encodings=pages)["encoding"] or western
