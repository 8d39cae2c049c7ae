"""The check that every backend must pass: its steps against counting in the plain BWT."""

from collections.abc import Callable, Iterator

import numpy as np

from indexes.backends.protocol import Backend
from indexes.runs import Runs


def _sample_runs(random: np.random.Generator, long_runs: bool) -> Iterator[Runs]:
    yield Runs.from_lengths(np.array([0]), np.array([1]), 1)
    yield Runs.from_lengths(np.array([1, 0]), np.array([300, 1]), 3)
    for alphabet_size, count, longest in [(2, 40, 3), (5, 700, 60), (300, 900, 4), (2**21, 500, 9)]:
        skewed = (alphabet_size * random.random(count) ** 3).astype(np.int64)
        lengths = np.where(random.random(count) < 0.2, random.integers(1, longest + 1, count), 1)
        yield Runs.from_bwt(np.repeat(skewed, lengths), alphabet_size)
    if long_runs:
        lengths = random.choice([1, 2, 2**31, 2**33 + 1], 300)
        yield Runs.from_lengths(np.cumsum(random.integers(1, 6, 300)) % 6, lengths, 7)


def _lf(runs: Runs, symbol: int, row: int) -> int:
    before_row = np.clip(row - runs.starts[:-1], 0, runs.lengths)
    return int(runs.lengths[runs.symbols < symbol].sum() + before_row[runs.symbols == symbol].sum())


def _check_walk(backend: Backend, runs: Runs, random: np.random.Generator) -> None:
    """Step from a random interval, passing on the backend's own cursors, until it is empty."""
    near_boundary = random.choice(runs.starts, 2) + random.integers(-1, 2, 2)
    ends = near_boundary if random.random() < 0.5 else random.integers(0, runs.rows, 2)
    low, high = sorted(int(end) for end in np.clip(ends, 0, runs.rows - 1))
    first, last = backend.seek(low), backend.seek(high)
    if (first[0], last[0]) != (low, high):
        raise AssertionError(f"seek gave rows {first[0]} and {last[0]} for {low} and {high}")
    for _ in range(6):
        run = np.searchsorted(runs.starts, random.integers(low, high + 1), side="right") - 1
        present = random.random() < 0.85
        symbol = int(runs.symbols[run] if present else random.integers(runs.alphabet_size))
        first, last = backend.step(symbol, first, last)
        step = f"step({symbol}) from rows {low} to {high} gave {first[0]} to {last[0]}"
        low, high = _lf(runs, symbol, low), _lf(runs, symbol, high + 1) - 1
        if low > high:
            if first[0] <= last[0]:
                raise AssertionError(f"{step}, but there are none")
            return
        if (first[0], last[0]) != (low, high):
            raise AssertionError(f"{step}, not {low} to {high}")


def check_backend(
    backend: type[Backend] | Callable[[Runs], Backend], *, seed: int = 0, long_runs: bool = False
) -> None:
    """Raise AssertionError, naming the step, unless `backend` answers as the plain BWT does.

    `long_runs` adds a BWT of more than 2^32 rows, for backends whose size follows the runs.
    """
    build = backend.build if isinstance(backend, type) else backend
    random = np.random.default_rng(seed)
    for runs in _sample_runs(random, long_runs):
        built = build(runs)
        for _ in range(150):
            _check_walk(built, runs, random)
