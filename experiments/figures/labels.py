"""Wording that the drawings, tables and captions share."""

from collections.abc import Sequence
from typing import TypeVar

Item = TypeVar("Item")

# As many to a line as in the paper.
PARSE_COLUMNS, TEXT_RUN_COLUMNS, PARSE_RUN_COLUMNS = 20, 20, 15
TUPLE_COLUMNS = 5

BIT_NAMES = {
    "B_F": "$B_F$",
    "B_L": "$B_L$",
    "B_F_split": "$B_F'$",
    "B_L_split": "$B_L'$",
    "B_FL": "$B_{FL}$",
}


def span(values: Sequence[int]) -> str:
    """The first and last of ascending values, both included."""
    return str(values[0]) if values[0] == values[-1] else f"{values[0]}..{values[-1]}"


def named_span(noun: str, values: Sequence[int]) -> str:
    return f"{noun}{'s' * (values[0] < values[-1])} {span(values)}"


def in_lines(items: Sequence[Item], length: int) -> list[Sequence[Item]]:
    return [items[start : start + length] for start in range(0, len(items), length)]
