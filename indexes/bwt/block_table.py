"""One record for each block of F, so that Ψ′, B_F and B_FL are read from one cache line.

B_F and B_FL are kept as the answers of select. Both ascend in small steps, B_F because runs are
capped and B_FL because they are split, so a record has only their distances from a base that 16
blocks share. They take r log(n/r) + O(r) and O(r log d) bits.
"""

import numpy as np

from indexes.jit import Span, Structure, kernel, stack_array
from indexes.jit.intrinsics import load_word, prefetch
from indexes.succinct.bits import WINDOW_BITS, PackedInts, gather_bits, low_mask
from indexes.succinct.ends import MAX_ENDS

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
        start_at = key_bits + run_bits
        if base_bits > 63 or start_at + start_bits > WINDOW_BITS:
            raise ValueError(
                f"{starts[-1]:,} rows in {len(starts) - 1:,} runs are too many for this layout:"
                " use the literal one"
            )
        records = (records << run_bits | run_distances) << key_bits
        if keys is not None:
            records[:-1] |= keys & (2**key_bits - 1)
        packed = PackedInts.build(records, start_at + start_bits)
        base_bytes = (start_bases << base_run_bits | run_bases).view(np.uint8).reshape(-1, 8)
        bases = np.pad(base_bytes[:, : (base_bits + 7) >> 3].ravel(), (0, 8))
        return BlockTable(key_bits, run_bits, start_at, packed, base_run_bits, base_bits, bases)

    @kernel
    def _base_bytes(self) -> int:
        return (self.base_bits + 7) >> 3

    @kernel
    def prefetch(self, block: int) -> None:
        self.records.prefetch(block)
        prefetch(self.bases, (block >> _GROUP_BITS) * self._base_bytes())

    @kernel
    def key(self, block: int) -> int:
        return self.records.get(block) & low_mask(self.key_bits)

    @kernel
    def _unpack(self, base: int, record: int) -> tuple[int, int]:
        start = (base >> self.base_run_bits) + (record >> self.start_at)
        run = record >> self.key_bits & low_mask(self.run_bits)
        return start, (base & low_mask(self.base_run_bits)) + run

    @kernel
    def select(self, block: int) -> tuple[int, int]:
        """From B_F, the row at which a block starts; and from B_FL, the run that holds that row."""
        base = load_word(self.bases, (block >> _GROUP_BITS) * self._base_bytes())
        return self._unpack(base & low_mask(self.base_bits), self.records.get(block))

    @kernel
    def select_interleaved(self, blocks: Span, rows: Span, runs: Span) -> None:
        groups, bases, records = stack_array(MAX_ENDS), stack_array(MAX_ENDS), stack_array(MAX_ENDS)
        for end in range(len(blocks)):
            groups[end] = blocks[end] >> _GROUP_BITS
        gather_bits(
            self.bases, 8 * self._base_bytes(), self.base_bits, groups[: len(blocks)], bases
        )
        self.records.gather(blocks, records)
        for end in range(len(blocks)):
            rows[end], runs[end] = self._unpack(bases[end], records[end])
