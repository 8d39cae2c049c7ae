"""All that is stored: the inputs of the paper's examples, and the checks on a user's own."""

from collections import Counter
from importlib import resources

from twolevel.errors import OptionError

END_MARK, SEPARATOR_MARK = "#", "$"

SMALL_TEXT = "CCTGGGCGAT$CTTACACGAT$GTTACCAGCT$CTTACGCGCT$CTGACGAATT$CTTACGCGAT#"
SMALL_PATTERN = "GCG"
TRIGGERS = ("ACA", "ACG", "CGC", "CGG", "GAC", "GAG", "GAT", "GTG", "GTT", "TCG", "TCT")
TRACED_PATTERN = "ATGATCCAGGGGGCGGTAATTTCGCGGAACAG"

# Figure 1 has a row for each symbol, and should fit a page.
MAX_TEXT = 80
_DEFAULT_PATTERN_LENGTH = 3


def toy_genomes() -> list[str]:
    return resources.files(__package__).joinpath("toy_genomes.txt").read_text("ascii").split()


def _checked_text(text: str) -> str:
    body = text.removesuffix(END_MARK)
    if not body:
        raise OptionError("the text is empty")
    if len(body) >= MAX_TEXT:
        raise OptionError(
            f"the text is too long to draw: with its final {END_MARK} it has {len(body) + 1:,}"
            f" symbols, and the limit is {MAX_TEXT}"
        )
    if END_MARK in body:
        raise OptionError(f"{END_MARK} may only end the text; separate with {SEPARATOR_MARK}")
    for symbol in body:
        if not "!" <= symbol <= "~":
            raise OptionError(f"the text may hold only visible ASCII characters, not {symbol!r}")
    return body + END_MARK


def _commonest_substring(text: str) -> str:
    length = min(_DEFAULT_PATTERN_LENGTH, len(text))
    substrings = Counter(text[at : at + length] for at in range(len(text) - length + 1))
    return substrings.most_common(1)[0][0]


def checked_example(text: str | None, pattern: str | None) -> tuple[str, str]:
    """A text that ends in its only END_MARK, and a pattern that occurs in it."""
    if pattern is None:
        pattern = SMALL_PATTERN if text is None else _commonest_substring(_checked_text(text)[:-1])
    text = SMALL_TEXT if text is None else _checked_text(text)
    if not pattern:
        raise OptionError("the pattern is empty")
    if pattern not in text:
        raise OptionError(f"the pattern {pattern!r:.90} is not in the text, so no step finds it")
    return text, pattern
