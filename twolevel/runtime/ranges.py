"""Cutting a batch into ranges of about equal weight, for threads, the cache or bounded memory."""

import itertools

import numpy as np

from indexes.jit import Span


def ranges_of(bounds: Span, share: int, most_shared: int | None = None) -> list[tuple[int, int]]:
    """Item i weighs bounds[i + 1] - bounds[i]. One that weighs over `most_shared` stands alone."""
    marks = np.searchsorted(bounds, np.arange(bounds[0] + share, bounds[-1], share))
    cuts = {0, *marks.tolist(), len(bounds) - 1}
    if most_shared is not None:
        large = np.flatnonzero(np.diff(bounds) > most_shared)
        cuts.update(large.tolist(), (large + 1).tolist())
    return list(itertools.pairwise(sorted(cuts)))


def spread(starts: Span, sizes: Span) -> Span:
    """The numbers in each of these ranges in turn."""
    ends = np.cumsum(sizes)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts + sizes - ends, sizes)
