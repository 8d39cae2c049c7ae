"""The records and genomes of a collection as users know them: by name."""

import difflib
import functools
import operator
from dataclasses import dataclass

from indexes.jit import Span
from twolevel.errors import RecordError

_AMBIGUOUS = -1


@dataclass(frozen=True, eq=False)
class Catalog:
    names: tuple[str, ...]
    lengths: Span
    genomes: tuple[str, ...]
    genome_of: Span

    def __post_init__(self) -> None:
        self.lengths.flags.writeable = self.genome_of.flags.writeable = False

    @functools.cached_property
    def numbers(self) -> dict[str, int]:
        numbers: dict[str, int] = {}
        for number, name in enumerate(self.names):
            numbers[name] = _AMBIGUOUS if name in numbers else number
        return numbers

    def number_of(self, record: str | int) -> int:
        if not isinstance(record, str):
            number, count = operator.index(record), len(self.lengths)
            if not 0 <= number < count:
                raise RecordError(f"there is no record {number}: they run from 0 to {count - 1}")
            return number
        if record not in self.numbers:
            near = difflib.get_close_matches(record, self.names[:10_000], n=1)
            hint = f"; the nearest is {near[0]!r}" if near else ""
            raise RecordError(f"no record is named {record!r}{hint}")
        if self.numbers[record] == _AMBIGUOUS:
            shared = [str(number) for number, name in enumerate(self.names) if name == record]
            listed = ", ".join(shared[:5] + ["..."] * (len(shared) > 5))
            raise RecordError(f"the name {record!r} is ambiguous: records {listed} have it")
        return self.numbers[record]
