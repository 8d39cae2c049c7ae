"""φ in three forms, each able to advance several chains of positions at once.

A chain may keep a mark beside its position: the interval that holds it.
"""

from typing import Any

import numpy as np

from indexes.backends.literal_fast_rlcsa import interleave, interval_at
from indexes.bwt.move_table import MoveTable
from indexes.bwt.phi import Phi, PhiLane
from indexes.bwt.splitting import split_intervals
from indexes.jit import Span, Structure, kernel, stack_records
from indexes.jit.intrinsics import prefetch
from indexes.lanes import LANES
from indexes.succinct.bits import PackedInts
from indexes.succinct.bitvector import BitVector
from indexes.succinct.elias_fano import EliasFano

_D = 4


class SearchedPhi(Structure):
    """The form in use."""

    phi: Phi

    @kernel
    def advance(self, positions: Span, marks: Span) -> None:
        lanes = stack_records(PhiLane, LANES)[: len(positions)]
        for chain in range(len(lanes)):
            lanes[chain].position = positions[chain]
        self.phi.step_lanes(lanes)
        for chain in range(len(lanes)):
            positions[chain] = lanes[chain].position


class MovePhi(Structure):
    table: MoveTable

    @kernel
    def advance(self, positions: Span, marks: Span) -> None:
        table = self.table
        for chain in range(len(positions)):
            positions[chain], marks[chain] = table.jump(positions[chain], marks[chain])
            prefetch(table.rows, (marks[chain] + 1) * table.row_bits >> 3)
        for chain in range(len(positions)):
            marks[chain] = table.fast_forward(positions[chain], marks[chain])


class InterleavedPhi(Structure):
    """The paper's conjecture: B_FL in place of the move table's pointers."""

    starts: EliasFano
    image_starts: EliasFano
    image_ranks: PackedInts
    interleaving: BitVector

    @staticmethod
    def build(starts: Span, images: Span) -> "InterleavedPhi":
        order, size = np.argsort(images), int(starts[-1])
        return InterleavedPhi(
            EliasFano.build(starts, size, rank=False),
            EliasFano.build(images[order], size, rank=False),
            PackedInts.build(np.argsort(order)),
            interleave(starts[:-1], images[order]),
        )

    @kernel
    def advance(self, positions: Span, marks: Span) -> None:
        for chain in range(len(positions)):
            positions[chain] -= self.starts.select(marks[chain])
            marks[chain] = self.image_ranks.get(marks[chain])
        for chain in range(len(positions)):
            positions[chain] += self.image_starts.select(marks[chain])
        for chain in range(len(positions)):
            marks[chain] = interval_at(
                self.interleaving, self.starts, positions[chain], marks[chain]
            )[0]


@kernel
def follow(phi: Any, positions: Span, marks: Span, chains: int, steps: int) -> None:
    """Advance every position, `chains` of them at a time."""
    for first in range(0, len(positions), chains):
        for _ in range(steps):
            phi.advance(positions[first : first + chains], marks[first : first + chains])


def phi_forms(starts: Span, images: Span) -> tuple[dict[str, Structure], Span]:
    """The three forms, and the starts of the split intervals that marks refer to."""
    cuts = split_intervals(starts, images, _D)
    owners = np.searchsorted(starts, cuts[:-1], side="right") - 1
    split = cuts, images[owners] + cuts[:-1] - starts[owners]
    return {
        "predecessor search": SearchedPhi(Phi.build(starts, images)),
        "move table": MovePhi(MoveTable.build(*split)),
        "split intervals and B_FL": InterleavedPhi.build(*split),
    }, cuts
