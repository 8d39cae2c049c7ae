"""One record for each block of F, so that Ψ′, B_F and B_FL are read from one cache line.

B_F and B_FL are kept as the answers of select. Both ascend in small steps, B_F because runs are
capped and B_FL because they are split, so a record has only their distances from a base that 16
blocks share. They take r log(n/r) + O(r) and O(r log d) bits.
"""

import numpy as np

from indexes.bits import PackedInts, low_mask
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import load_word, prefetch

_GROUP_BITS = 4


def _from_bases(values: Span) -> tuple[Span, Span, int]:
    """Each group's first value, each value's distance from that, and the bits that those need."""
    bases = values[:: 1 << _GROUP_BITS]
    distances = values - np.repeat(bases, 1 << _GROUP_BITS)[: len(values)]
    return bases, distances, int(distances.max()).bit_length()


class BlockTable(Structure):
    """A record holds, from its high bits down, a block's start, its first run and its key."""

    key_bits: int
    run_bits: int
    start_at: int
    records: PackedInts  # One more than there are blocks: the last starts at n.
    base_run_bits: int
    base_bits: int
    bases: Span  # A group's start over its first run, in whole bytes.

    @staticmethod
    def build(
        starts: Span, keys: Span | None = None, key_bits: int = 0, first_runs: Span | None = None
    ) -> "BlockTable":
        """From block starts that end in n. A column that is left out takes no space."""
        start_bases, records, start_bits = _from_bases(starts)
        run_bases, run_distances, run_bits = _from_bases(
            np.zeros_like(starts) if first_runs is None else first_runs
        )
        base_run_bits = int(run_bases[-1]).bit_length()
        base_bits = int(starts[-1]).bit_length() + base_run_bits
        if base_bits > 63:
            raise ValueError(f"{starts[-1]:,} rows are too many for {len(starts) - 1:,} runs")
        records = (records << run_bits | run_distances) << key_bits
        if keys is not None:
            records[:-1] |= keys & (2**key_bits - 1)
        start_at = key_bits + run_bits
        packed = PackedInts.build(records, start_at + start_bits)
        base_bytes = (start_bases << base_run_bits | run_bases).view(np.uint8).reshape(-1, 8)
        bases = np.pad(base_bytes[:, : (base_bits + 7) >> 3].ravel(), (0, 8))
        return BlockTable(key_bits, run_bits, start_at, packed, base_run_bits, base_bits, bases)

    @kernel
    def _base_at(self, block: int) -> int:
        return (block >> _GROUP_BITS) * ((self.base_bits + 7) >> 3)

    @kernel
    def _base(self, block: int) -> int:
        return load_word(self.bases, self._base_at(block)) & low_mask(self.base_bits)

    @kernel
    def prefetch(self, block: int) -> None:
        self.records.prefetch(block)
        prefetch(self.bases, self._base_at(block))

    @kernel
    def key(self, block: int) -> int:
        return self.records.get(block) & low_mask(self.key_bits)

    @kernel
    def start(self, block: int) -> int:
        """Select on B_F."""
        base = self._base(block) >> self.base_run_bits
        return base + (self.records.get(block) >> self.start_at)

    @kernel
    def first_run(self, block: int) -> int:
        """Select on B_FL, less the ones before: the run in which a block starts."""
        base = self._base(block) & low_mask(self.base_run_bits)
        return base + (self.records.get(block) >> self.key_bits & low_mask(self.run_bits))
