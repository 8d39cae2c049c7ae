"""Joining, merging and cutting arrays of rows. All have an ascending field `query`."""

import itertools
import sys
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from indexes.jit import Span
from twolevel.runtime.resources import require_memory

Key = Callable[[Span], Span]


def joined(arrays: Sequence[Span]) -> Span:
    """`np.concatenate`, which is several times faster on items without fields."""
    dtype = arrays[0].dtype
    if len(arrays) == 1:
        return arrays[0]
    if dtype.hasobject:
        return np.concatenate(arrays)
    return np.concatenate([each.view(f"V{dtype.itemsize}") for each in arrays]).view(dtype)


def collected(pieces: Iterable[np.ndarray], dtype: np.dtype, remedy: str) -> np.ndarray:
    """One array with the fields of `dtype`. It grows in place, so no row is held twice."""
    whole, filled = np.empty(0, dtype), 0
    for piece in pieces:
        end = filled + len(piece)
        if end > len(whole):
            room = max(end, len(whole) + len(whole) // 4)
            task = f"listing more than {filled:,} rows"
            require_memory((room - len(whole)) * dtype.itemsize, task, remedy)
            whole.resize(room, refcheck=False)
        # numpy copies bytes far faster than fields.
        if piece.dtype == dtype and not dtype.hasobject:
            whole[filled:end].view(np.uint8)[:] = piece.view(np.uint8)
        else:
            whole[filled:end] = piece[list(dtype.names or ())]
        filled = end
    whole.resize(filled, refcheck=False)
    return whole


def shifted(rows: Span, first: int) -> Span:
    if first:
        rows = np.require(rows, requirements="W")
        rows["query"] += first
    return rows


def renumbered(field: str, numbers: Span, rows: Span) -> Span:
    rows = np.require(rows, requirements="W")
    rows[field] = numbers[rows[field]]
    return rows


def integer_fields(*names: str) -> np.dtype:
    return np.dtype([(name, "<i8") for name in names])


def from_columns(**columns: np.ndarray) -> Span:
    dtype = [(name, column.dtype) for name, column in columns.items()]
    rows = np.empty(len(next(iter(columns.values()))), dtype)
    for name, column in columns.items():
        rows[name] = column
    return rows


def without_query(rows: Span) -> Span:
    return from_columns(**{name: rows[name] for name in (rows.dtype.names or ())[1:]})


def by_query(rows: Span) -> Span:
    return rows["query"]


def by_query_and(field: str, values: int) -> Key:
    return lambda rows: rows["query"] * values + rows[field]


def merged(arrays: Sequence[Span], key: Key) -> Span:
    """Each is in the order of `key`. Rows that tie keep their order."""
    filled = [each for each in arrays if len(each)]
    if len(filled) < 2:
        return (filled or arrays)[0]
    rows = joined(filled)
    if not rows.dtype.names:
        return np.sort(rows)
    return rows.take(np.argsort(key(rows), kind="stable"))


def merged_streams(streams: Iterable[Iterable[Span]], key: Key) -> Iterator[Span]:
    """As `merged`, with one piece of each stream in memory. Ties across pieces fall anyhow."""
    heads: dict[Iterator[Span], tuple[Span, Span]] = {}
    spent = list(map(iter, streams))
    while True:
        for stream in spent:
            piece = next(filter(len, stream), None)
            if piece is None:
                heads.pop(stream, None)
            else:
                heads[stream] = piece, np.ascontiguousarray(key(piece))
        if not heads:
            return
        # No row that is still to come is below the least of the heads' last ones.
        safe, ready = min(keys[-1] for _, keys in heads.values()), []
        for stream, (rows, keys) in heads.items():
            cut = np.searchsorted(keys, safe, side="right")
            ready.append(rows[:cut])
            heads[stream] = rows[cut:], keys[cut:]
        spent = [stream for stream, (rows, _) in heads.items() if not len(rows)]
        yield merged(ready, key)


def whole_queries(pieces: Iterable[Span]) -> Iterator[Span]:
    """The same rows, in pieces that are not empty and split no query."""
    held: list[Span] = []
    for piece in filter(len, pieces):
        last = piece["query"][-1]
        if cut := np.searchsorted(piece["query"], last):
            held.append(piece[:cut])
        if held and held[-1]["query"][-1] != last:
            yield joined(held)
            held = []
        held.append(piece[cut:])
    if held:
        yield joined(held)


def query_ranges(
    pieces: Iterable[Span], dtype: np.dtype, queries: range, most: int = sys.maxsize
) -> Iterator[tuple[range, Span]]:
    """All the queries, in ranges of at most `most`, with their rows. No piece may split one."""
    ended = ((found, int(found["query"][-1]) + 1) for found in pieces if len(found))
    first, most = queries.start, max(most, 1)
    for found, after in itertools.chain(ended, [(np.empty(0, dtype), queries.stop)]):
        for start in range(first, after, most):
            some = range(start, min(start + most, after))
            low, high = (bisect_left(found["query"], at) for at in (some.start, some.stop))
            yield some, found[low:high]
        first = after


def limited(hits: Span, limit: int | None) -> Span:
    """At most `limit` for each query: those of least distance, if hits have one."""
    if limit is None or limit >= len(hits):
        return hits
    queries = np.ascontiguousarray(hits["query"])
    kept = np.flatnonzero(np.arange(len(hits)) - np.searchsorted(queries, queries) < limit)
    if "distance" in (hits.dtype.names or ()):
        kept = np.sort(np.lexsort((hits["distance"], queries))[kept])
    return hits.take(kept)
