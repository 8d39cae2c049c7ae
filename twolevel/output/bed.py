"""The first column of BED."""

from collections.abc import Sequence

import numpy as np

from twolevel.output.columns import Labels, Names
from twolevel.runtime.messages import quoted, warn

_NOT_FEATURES = ("#", "track", "browser")


class BedRecords:
    """It warns once if a line starts as BED's comments and headers do."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._names = Names.of(labels)
        lines = b"\n" + self._names.text.tobytes()
        self._is_risky = None
        if any(f"\n{start}".encode() in lines for start in _NOT_FEATURES):
            self._is_risky = np.array([label.startswith(_NOT_FEATURES) for label in labels])

    def at(self, records: np.ndarray) -> Labels:
        if self._is_risky is not None and len(risky := records[self._is_risky[records]]):
            self._is_risky = None
            warn(
                f"the record {quoted(self._names.name(risky[0]))} has a hit, but bedtools and"
                " genome browsers skip lines of BED that start with #, track or browser: rename"
                " it first"
            )
        return self._names.at(records)
