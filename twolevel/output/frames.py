"""Results that keep their queries' names, and any result as a pandas DataFrame."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from twolevel.errors import InputError, OptionError
from twolevel.model.catalog import Catalog


class NamedRows(np.ndarray):
    """An array that knows its queries' names. So do rows taken from it that have a `query`."""

    queries: Sequence[Any] | None = None

    def __array_finalize__(self, source: Any) -> None:
        if "query" in (self.dtype.names or ()):
            self.queries = getattr(source, "queries", None)

    def __array_wrap__(
        self, array: Any, context: Any = None, return_scalar: bool = False, /
    ) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __reduce__(self) -> Any:
        return with_names, (self.view(np.ndarray), self.queries)


def with_names(result: np.ndarray, queries: Any) -> np.ndarray:
    if queries is None:
        return result
    named = result.view(NamedRows)
    named.queries = queries
    return named


def _named(field: str, numbers: np.ndarray, names: Iterable[Any]) -> np.ndarray:
    """A negative number, for a row that has no such thing, gives None."""
    choices = np.fromiter([*names, None], object)
    if numbers.max(initial=-1) >= len(choices) - 1:
        raise InputError(
            f"this result has {field} {numbers.max()}, but only {len(choices) - 1} are named"
        )
    return choices[np.maximum(numbers, -1)]


def to_frame(result: Any, catalog: Catalog, queries: Iterable[Any] | None) -> Any:
    try:
        import pandas
    except ImportError:
        raise OptionError("to_frame needs pandas: pip install pandas") from None

    if not isinstance(result, np.ndarray) or result.ndim != 1:
        raise InputError(f"to_frame takes an array that a query returned, not {result!r:.40}")
    if queries is None:
        queries = getattr(result, "queries", None)
    is_counts = isinstance(result, NamedRows) and result.queries is not None
    result = result.view(np.ndarray)
    columns = {field: result[field] for field in result.dtype.names or ()}
    columns = columns or {"count" if is_counts else "value": result}
    if queries is not None and "query" not in columns:  # The result has a row for each query.
        queries = list(queries)
        if len(queries) != len(result):
            raise InputError(f"{len(queries):,} queries are named, for {len(result):,} rows")
        columns = {"query": np.arange(len(result))} | columns
    names = {"record": catalog.labels, "genome": catalog.genomes, "query": queries}
    for field, values in columns.items():
        if (choices := names.get(field)) is not None and values.dtype.kind == "i":
            columns[field] = _named(field, values, choices)
        elif values.dtype.kind == "S":
            columns[field] = values.astype(str)
    return pandas.DataFrame(columns)
