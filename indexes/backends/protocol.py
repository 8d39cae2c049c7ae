"""What the search asks of an index for the parse."""

from typing import Any, Self

from indexes.jit import Structure
from indexes.runs import Runs

# A tuple of integers that starts with a BWT row. The rest is the backend's own, such as the run.
Cursor = tuple[int, ...]


class Backend(Structure):
    """Backward search over an integer alphabet. `seek` and `step` are kernels."""

    @classmethod
    def build(cls, runs: Runs) -> Self:
        """Index a run-length BWT. Some symbols of its alphabet may not occur."""
        raise NotImplementedError

    def seek(self, row: int) -> Cursor:
        """The cursor at a row."""
        raise NotImplementedError

    def step(self, symbol: int, first: Any, last: Any) -> tuple[Cursor, Cursor]:
        """From the cursors at the first and last rows of P, those of `symbol` + P.

        If there are none, any two cursors of which the first has the greater row.
        """
        raise NotImplementedError
