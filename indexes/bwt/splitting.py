"""The splitting theorem of Nishimoto and Tabei, for any d >= 2 (Brown, Gagie and Rossi).

A permutation that moves k intervals is cut into at most k d / (d - 1), so that fewer than 2d of
them start inside the image of any one.
"""

import numpy as np

from indexes.arguments import LARGEST
from indexes.bwt.run_starts import LONGEST_IN_BYTE
from indexes.bwt.runs import Runs, prefix_sums, stable_order
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import prefetch

# The paper splits with d = 2. This steps as fast, with fewer runs.
DEFAULT_D = 4
_LOOKAHEAD = 16


class _Intervals(Structure):
    """Intervals as nodes of two linked lists, in source and in image order. One node ends both."""

    starts: Span
    images: Span
    next_source: Span
    next_image: Span
    holder: Span  # The node whose image holds this one's start.
    first_held: Span  # The first node that starts in this one's image, if any does.
    held: Span  # How many start there.
    heavy: Span  # A stack of the nodes that hold 2d or more.

    @kernel
    def _find_holder(self, node: int, holder: int) -> int:
        """It is `holder` or comes later."""
        while self.images[self.next_image[holder]] <= self.starts[node]:
            holder = self.next_image[holder]
        return holder

    @kernel
    def _register(self, node: int, holder: int, d: int, pending: int) -> int:
        """Returns how many nodes are heavy now."""
        if self.held[holder] == 0 or self.starts[node] < self.starts[self.first_held[holder]]:
            self.first_held[holder] = node
        self.holder[node] = holder
        self.held[holder] += 1
        if self.held[holder] == 2 * d:
            self.heavy[pending] = holder
            pending += 1
        return pending

    @kernel
    def cut(self, node: int, first_new: int, pieces: int) -> None:
        """Cut `node` into pieces that share its held starts evenly."""
        total, inner, piece = self.held[node], self.first_held[node], node
        for number in range(pieces):
            if number:
                new = first_new + number - 1
                self.images[new] = self.starts[inner]
                self.starts[new] = self.starts[node] + self.starts[inner] - self.images[node]
                self.next_image[new], self.next_image[piece] = self.next_image[piece], new
                self.first_held[new], piece = inner, new
            self.held[piece] = (total + number) // pieces
            for _ in range(self.held[piece]):
                self.holder[inner] = piece
                inner = self.next_source[inner]

    @kernel
    def balance(self, count: int, d: int) -> int:
        """Split the first `count` nodes until none is heavy. Returns how many nodes there are."""
        pending = 0
        for node in range(count):
            upcoming = self.holder[min(node + _LOOKAHEAD, count)]
            prefetch(self.held, upcoming)
            prefetch(self.first_held, upcoming)
            pending = self._register(node, self.holder[node], d, pending)
        nodes = count + 1
        while pending:
            pending -= 1
            node = self.heavy[pending]
            # The fewest pieces that hold under 2d each; each then holds at least d.
            pieces = (self.held[node] + 2 * d - 2) // (2 * d - 1)
            self.cut(node, nodes, pieces)
            for new in range(nodes, nodes + pieces - 1):
                self.next_source[new], self.next_source[node] = self.next_source[node], new
                pending = self._register(new, self._find_holder(new, self.holder[node]), d, pending)
                node = new
            nodes += pieces - 1
        return nodes


def split_intervals(starts: Span, images: Span, d: int) -> Span:
    """Split the permutation that moves [starts[i], starts[i + 1]) to images[i].

    `starts` ends in the permutation's size. Returns the new starts in the same form.
    """
    if not 2 <= d < 2**31:
        raise ValueError(f"d must be at least 2 and below 2^31, not {d}")
    count = len(images)
    room = count * d // (d - 1) + 2
    link = np.int32 if max(room, starts[-1]) < 2**31 else np.int64
    nodes = _Intervals(*(np.zeros(room, link) for _ in _Intervals.field_names()))
    nodes.starts[: count + 1] = starts
    nodes.images[:count], nodes.images[count] = images, starts[-1]
    del images
    image_order: Span = stable_order(nodes.images[: count + 1]).astype(link)
    ranks = np.searchsorted(nodes.images[image_order][1:], nodes.starts[:count], side="right")
    nodes.holder[:count] = image_order[ranks]
    del ranks
    nodes.next_image[image_order] = np.roll(image_order, -1)
    del image_order
    nodes.next_source[:count] = np.arange(1, count + 1, dtype=link)

    starts = nodes.starts[: nodes.balance(count, d)]
    del nodes
    return np.sort(starts, kind="stable").astype(np.int64)


def split_runs(runs: Runs, d: int) -> Runs:
    """Split runs until fewer than 2d of them start inside any block of F."""
    return runs.cut_at(split_intervals(runs.checked().starts, runs.bare().images, d))


def cap_runs(runs: Runs, most: int = LARGEST) -> Runs:
    """Cut runs to a power of two that is O(n/r). That adds at most r / 4, unless `most` is less."""
    longest = min(1 << (8 * runs.rows // runs.count).bit_length(), most)
    if longest == 2 * LONGEST_IN_BYTE:  # A few more runs cost less than a second byte for each.
        longest = LONGEST_IN_BYTE
    long = np.flatnonzero(runs.lengths > longest)
    if not len(long):
        return runs
    cuts = (runs.starts[long + 1] - runs.starts[long] - 1) // longest
    owners = np.repeat(long, cuts)
    numbers = 1 + np.arange(len(owners)) - np.repeat(prefix_sums(cuts)[:-1], cuts)
    starts = np.insert(runs.starts, owners + 1, runs.starts[owners] + numbers * longest)
    return Runs(np.insert(runs.symbols, owners, runs.symbols[owners]), starts, runs.alphabet_size)
