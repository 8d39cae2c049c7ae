"""Users' text as a cell that spreadsheets and pandas read as that text, and nothing more."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def without_formula(text: str) -> str:
    """A sign by itself, as for a strand, is no formula."""
    is_formula = text.lstrip(" ").startswith(_FORMULA_STARTS) and text not in ("+", "-")
    return f"'{text}" if is_formula else text


def as_cell(text: str) -> str:
    """For a tab-separated table."""
    text = without_formula(text)
    return '"' + text.replace('"', '""') + '"' if any(each in text for each in '"\t\r') else text
