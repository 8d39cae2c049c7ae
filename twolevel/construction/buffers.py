"""What is noted of each record while a collection streams by, kept compressed until it ends.

Millions of short records would otherwise outweigh their parse, and more so in a buffer that grows.
"""

from collections.abc import Iterator

import numpy as np
from isal import isal_zlib

from indexes.jit import Span


class CompressedBuffer:
    def __init__(self) -> None:
        self._pieces: list[bytes] = []
        self.size = 0

    def add(self, piece: bytes) -> None:
        if piece:
            self._pieces.append(isal_zlib.compress(piece, 1))
            self.size += len(piece)

    def __iter__(self) -> Iterator[bytes]:
        return map(isal_zlib.decompress, self._pieces)

    def joined(self) -> bytearray:
        whole, at = bytearray(self.size), 0
        for piece in self:
            whole[at : at + len(piece)] = piece
            at += len(piece)
        return whole


class Positions:
    """Ascending integers, as a buffer of their differences."""

    def __init__(self) -> None:
        self._differences, self._last = CompressedBuffer(), 0

    def add(self, positions: Span) -> None:
        if len(positions):
            self._differences.add(np.diff(positions, prepend=self._last).tobytes())
            self._last = int(positions[-1])

    def to_array(self) -> Span:
        differences = np.frombuffer(self._differences.joined(), np.int64)
        return np.cumsum(differences, out=differences)
