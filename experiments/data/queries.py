"""The patterns of a workload: drawn from the text, or read from a file."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from experiments.config.specs import WorkloadSpec
from experiments.data.collection import FOLDING, Collection
from indexes.bwt.runs import prefix_sums
from twolevel.readers.files import read_queries

_LETTER_SAMPLE = 1 << 16


class Skipped(Exception):
    """A comparison or a cell that has no meaning for this data. It does not fail the run."""


def _drawn(collection: Collection, spec: WorkloadSpec, random: np.random.Generator) -> Any:
    """A list of bytes, or for integers an array with a pattern in each row."""
    assert spec.length and spec.symbols
    starts, ends = collection.segments
    places = prefix_sums(np.maximum(ends - starts - spec.length + 1, 0))
    if not places[-1]:
        raise Skipped(f"no record has {spec.length:,} known symbols in a row")
    picks = random.integers(places[-1], size=max(spec.symbols // spec.length, 1))
    segment = np.searchsorted(places, picks, side="right") - 1
    windows = np.lib.stride_tricks.sliding_window_view(collection.letters, spec.length)
    patterns = windows[starts[segment] + picks - places[segment]]

    if collection.alphabet == "dna":
        letters = np.frombuffer(b"ACGT", np.uint8)
    else:
        letters = np.union1d(random.choice(collection.letters, _LETTER_SAMPLE), patterns)
    if spec.error_rate and len(letters) > 1:
        wrong = random.random(patterns.shape) < spec.error_rate
        shifts = random.integers(1, len(letters), np.count_nonzero(wrong))
        others = (np.searchsorted(letters, patterns[wrong]) + shifts) % len(letters)
        patterns[wrong] = letters[others]
    return patterns if collection.alphabet == "integers" else [each.tobytes() for each in patterns]


def _read(path: str, alphabet: str, symbols: int | None) -> Iterator[bytes]:
    total = 0
    for batch in read_queries([path], verbatim=alphabet == "bytes"):
        letters = batch.symbols.tobytes().translate(FOLDING[alphabet])
        for start, end in itertools.pairwise([*batch.starts.tolist(), len(letters)]):
            if symbols and total >= symbols:
                return
            total += end - start
            yield letters[start:end]


def patterns_for(
    collection: Collection, spec: WorkloadSpec, random: np.random.Generator
) -> list[bytes]:
    if spec.file is None:
        return _drawn(collection, spec, random)
    reads = list(_read(spec.file.path, collection.alphabet, spec.symbols))
    if spec.query == "mems" and collection.alphabet == "dna":
        # No MEM of ours holds an N, but a peer's might.
        reads = [piece for read in reads for piece in read.split(b"N") if piece]
    if not any(reads):
        raise Skipped(f"{spec.file_name} holds no symbol to search for")
    return reads
