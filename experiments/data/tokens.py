"""Data sets of integers: from a file of them, a text's words, minimizers, or a generated BWT."""

import dataclasses
import itertools

import numpy as np

from experiments.config.specs import GENERATED_BWT, DataSpec
from experiments.data.collection import Collection
from experiments.data.simulation import generate_bwt
from experiments.structures.minimizers import SPLIT, digest
from indexes.bwt.runs import prefix_sums
from twolevel.errors import InputError
from twolevel.readers.source import Source
from twolevel.tokens.batches import Tokens


def _read(path: str) -> Tokens:
    if path.endswith(".npy"):
        try:
            array = np.load(path)
        except (ValueError, EOFError) as error:
            raise InputError(f"{path}: this is no array of integers ({error})") from None
        return Tokens.of([array] if array.ndim == 1 else array, "sequence")
    with Source(path) as source:
        lines = list(source.lines())
    sequences = []
    for number, line in enumerate(lines, 1):
        try:
            sequences += [list(map(int, line.replace(",", " ").split()))] * bool(line.strip())
        except ValueError:
            raise InputError(
                f"{path}, line {number}: {line:.40} is not a list of integers"
            ) from None
    return Tokens.of(sequences, "sequence")


def _of_letters(spec: DataSpec) -> tuple[np.ndarray, np.ndarray]:
    whole = dataclasses.replace(spec, alphabet="dna" if spec.digest else "bytes", symbols=None)
    collection = Collection.load(whole)
    if spec.digest:
        values, bounds = digest(collection.letters, collection.bounds, **dict(spec.digest))
        # A run of unknown bases ends a sequence.
        cuts = np.union1d(bounds, np.flatnonzero(values == SPLIT))
        return values[values != SPLIT], np.unique(prefix_sums(values != SPLIT)[cuts])
    records = itertools.pairwise(collection.bounds)
    words = [collection.letters[a:b].tobytes().split() for a, b in records]
    numbers = dict[bytes, int]()
    values = np.array([numbers.setdefault(each, len(numbers)) for each in itertools.chain(*words)])
    return values, prefix_sums(np.array(list(map(len, words))))


def load_tokens(spec: DataSpec) -> Collection:
    if spec.alphabet == GENERATED_BWT:
        values = generate_bwt(**dict(spec.simulation))
        bounds = np.array([0, len(values)])
    elif spec.file and spec.alphabet == "integers":
        values, large, bounds = _read(spec.file.path)
        bounds = bounds[: spec.records and spec.records + 1]
        if large.any() and (values[large == 0] < 0).any():
            raise InputError(f"{spec.label}: its integers fit neither int64 nor uint64")
    else:
        values, bounds = _of_letters(spec)
    bounds = np.unique(np.minimum(bounds, spec.symbols or bounds[-1]))
    if not bounds[-1]:
        raise InputError(f"{spec.label}: the collection is empty")
    return Collection(spec.label, "integers", values[: bounds[-1]], bounds, [], [])
