"""A table as LaTeX that needs no package and fits the page of a 10-point article."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from experiments.report.table import Table

_LATEX = {letter: "\\" + letter for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\symbol{34}}",
    "`": r"\textasciigrave{}",
    # After the end of a row these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
    "-": "-{}",
    "±": r"$\pm$",
    "≈": r"$\approx$",
    "µ": r"$\mu$",
    "–": "--{}",
    "†": r"\dag{}",
    "σ": r"$\sigma$",
}
# What pdflatex sets with no package: ASCII, and Latin letters with one accent from this list.
_LATEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"

# In points, for \footnotesize. The page is 345 wide.
_PAGE_WIDTH = 340
_COLUMN_GAP = 8
_WIDEST_LABEL = 110
_LINES_A_PAGE = 44
_HEADER_LETTERS = 11
_LETTER_WIDTHS = dict.fromkeys(" ,.:;()[]ijlft", 3.4) | dict.fromkeys("mwMW%@", 8.8)


def _latex_letter(letter: str) -> str:
    if letter in _LATEX or letter.isascii():
        return _LATEX.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    accented = base.isascii() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS
    if letter in "ßæÆøØœŒłŁ" or (accented and letter <= "ž"):
        return letter
    return f"{{[}}U+{ord(letter):04X}]"


def latex_text(text: str) -> str:
    return "".join(map(_latex_letter, " ".join(text.split())))


def _width(text: str) -> float:
    """No less than it is set in."""

    def of(letter: str) -> float:
        if "U+" in _latex_letter(letter):
            return 44
        return _LETTER_WIDTHS.get(
            letter, 4.3 if letter.isdigit() else 4.8 if letter.islower() else 7
        )

    return sum(map(of, text))


def _breakable(text: str) -> str:
    """A word that is too long for a column may break anywhere in it."""
    pieces = (textwrap.wrap(word, 12, break_on_hyphens=False) for word in text.split())
    return " ".join(r"\allowbreak{}".join(map(latex_text, word)) for word in pieces)


def _wrapped(header: str) -> list[str]:
    return textwrap.wrap(header, _HEADER_LETTERS)


def _column_groups(widths: dict[int, float], room: float) -> list[list[int]]:
    groups: list[list[int]] = [[]]
    for at, width in widths.items():
        if groups[-1] and width + sum(widths[each] for each in groups[-1]) > room:
            groups.append([])
        groups[-1].append(at)
    return groups


def _pages(table: Table, columns: list[int], label_width: float) -> Iterator[list[str]]:
    """Lines of tabulars. All labels but the last head their rows, and take no column."""
    last, lines, height, above = table.labels - 1, list[str](), 0.0, None
    for row in (row for row in table.rows if any(row[at] for at in columns)):
        if height >= _LINES_A_PAGE:
            yield lines
            lines, height, above = [], 0, None
        heading = "; ".join(filter(None, row[:last]))
        if heading and heading != above:
            text = rf"\raggedright\itshape\strut {_breakable(heading)}\strut"
            box = rf"\parbox[t]{{{_PAGE_WIDTH - _COLUMN_GAP}pt}}{{{text}}}"
            lines.append(rf"\leavevmode\rlap{{{box}}} \\")
            height, above = height + 1 + _width(heading) // _PAGE_WIDTH, heading
        label = rf"\raggedright\hangindent=1em {_breakable(row[last])}"
        lines.append(" & ".join([label, *(latex_text(row[at]) for at in columns)]) + r" \\")
        height += -(-_width(row[last]) // label_width) or 1
    if lines:
        yield lines


def _tabulars(table: Table) -> Iterator[str]:
    """Columns that do not fit go on in a further tabular, and so do rows."""
    columns: list[Sequence[str]] = list(zip(*table.rows, strict=True))
    name = table.header[table.labels - 1]
    label_width = min(max(map(_width, [name, *columns[table.labels - 1]])) + 1, _WIDEST_LABEL)
    widths = {
        at: max(map(_width, [*_wrapped(table.header[at]), *columns[at]])) + _COLUMN_GAP
        for at in range(table.labels, len(columns))
    }
    for group in _column_groups(widths, _PAGE_WIDTH - label_width - _COLUMN_GAP):
        stacks = (r"\\".join(map(latex_text, _wrapped(table.header[at]))) for at in group)
        header = " & ".join([_breakable(name), *(rf"\shortstack[r]{{\strut {s}}}" for s in stacks)])
        start = rf"\noindent\begin{{tabular}}{{p{{{label_width:.0f}pt}}{'r' * len(group)}}}"
        for lines in _pages(table, group, label_width):
            body = [start, r"\hline", header + r" \\", r"\hline", *lines, r"\hline"]
            yield "\n".join([*body, r"\end{tabular}\par\medskip"])


def as_latex(table: Table) -> str:
    """Its title, the note that gives its units, and one tabular or more."""
    settings = rf"\footnotesize\setlength{{\tabcolsep}}{{{_COLUMN_GAP // 2}pt}}"
    caption = rf"\textbf{{{_breakable(table.title)}.}} {latex_text(table.note)}"
    start = [
        rf"\par\begingroup{settings}",
        rf"{{\raggedright\noindent{caption}\par}}\nobreak\smallskip",
    ]
    return "\n".join([*start, *_tabulars(table), r"\endgroup", ""])
