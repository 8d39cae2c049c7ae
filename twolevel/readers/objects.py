"""Python's usual holders of sequences, known by what they offer, without their libraries."""

import itertools
import os
import string
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from parsing.alphabet import AMBIGUITY_CODES, GAPS_AND_BLANKS
from twolevel.errors import InputError
from twolevel.model.patterns import Patterns, as_bytes, check_many, is_one_sequence
from twolevel.readers import columns, notation
from twolevel.readers.files import read_queries
from twolevel.readers.rows import Row, cell_of, is_frame
from twolevel.readers.source import is_open_file
from twolevel.runtime.messages import quoted

_INSPECTED = 100
_MOST_STRANGERS = 0.1


class Queries(NamedTuple):
    patterns: list[Any] | Patterns
    labels: Sequence[Any] | None = None  # What the caller knows each one by.


def _is_series(value: Any) -> bool:
    return hasattr(value, "iloc") and not is_frame(value)


def _labels_of(frame: Any) -> list[str] | None:
    """None for rows that are only counted from 0."""
    labels = list(getattr(frame, "index", ()))
    return None if labels == list(range(len(labels))) else list(map(str, labels))


def _text_of(value: Any) -> str:
    return cell_of(as_bytes(value)[:1000] if is_one_sequence(value) else value)


def _values_of(column: Any) -> list[Any]:
    if _is_series(column) and column.hasnans:
        row = quoted(str(column.isna().idxmax()))
        raise InputError(f"a sequence must be text, but row {row} has none; dropna() leaves it out")
    return column.to_list()


def _rows_of(value: Any) -> Any:
    """A numpy table, such as a data frame's `values`, as a list. One column gives its items."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "OUTV" + "S" * (value.ndim == 1):
        return (value[:, 0] if value.shape[1:] == (1,) else value).tolist()
    return value


def _frame_columns(frame: Any, residues: bool | None) -> tuple[list[Any], list[str] | None]:
    """A data frame's one column of sequences, and their names."""
    keys = list(frame.columns)
    if len(set(keys)) < len(keys):
        raise InputError("this data frame repeats a column's name; give one column as a Series")
    header = Row(0, [key if isinstance(key, str) else "" for key in keys])
    # "Mutant strand" is all IUPAC codes too.
    for heading in filter(columns.is_long_sequence, header.cells):
        if notation.base_share(notation.bare(heading)) >= 0.75:
            raise InputError(f"the heading {quoted(heading)} is a sequence; read with header=None")
    if not len(frame):
        return [], None
    sample = zip(*(itertools.islice(frame[key], _INSPECTED) for key in keys), strict=True)
    every = columns.columns_of(header, [Row(0, list(map(_text_of, cells))) for cells in sample])
    holders, is_clear = columns.sequence_columns(every, residues, takes_short=True)
    if len(holders) != 1 or not is_clear:
        found = [repr(keys[each.number]) for each in holders]
        cause = f"may have sequences in {' and '.join(found)}" if found else "shows no sequences"
        example = found[0] if found else repr(keys[-1])
        raise InputError(f"this data frame {cause}; give one column, as in frame[{example}]")
    (holder,) = holders
    names = columns.name_column([each for each in every if each is not holder], holder.number)
    labels = _labels_of(frame)
    has_own_names = labels and not all(map(str.isdigit, labels))
    if names and (names.is_named or not has_own_names):
        labels = list(map(_text_of, frame[keys[names.number]]))
    return _values_of(frame[keys[holder.number]]), labels


def entries_of(sequences: Any) -> Iterable[Any]:
    """A collection as what `record_of` takes."""
    if isinstance(sequences, os.PathLike | str) and os.path.exists(sequences):
        raise InputError(f"{os.fspath(sequences)} is a path, not sequences: use from_files")
    if is_one_sequence(sequences) or not isinstance(sequences, Iterable):
        raise InputError("sequences must be a collection of sequences: put a single one in a list")
    if isinstance(sequences, Mapping):
        return sequences.items()
    if is_frame(sequences):
        values, labels = _frame_columns(sequences, None)
    elif _is_series(sequences):
        values, labels = _values_of(sequences), _labels_of(sequences)
    else:
        return _rows_of(sequences)
    pairs = zip(labels or itertools.repeat(""), values, strict=False)
    return [(label, value) if label else value for label, value in pairs]


def _text_attribute(value: Any, attribute: str) -> str:
    text = getattr(value, attribute, None)
    return text if isinstance(text, str) and not text.startswith("<unknown") else ""


def name_of(value: Any) -> str | None:
    """A record's own, as Biopython, pysam and others keep it."""
    if not (hasattr(value, "seq") or hasattr(value, "sequence")):
        return None
    return _text_attribute(value, "id") or _text_attribute(value, "name") or None


def record_of(entry: Any, number: int) -> tuple[str, str, bytes]:
    """Its name, its whole header and its symbols."""
    if isinstance(entry, tuple | list) and len(entry) == 2:
        name, sequence = entry
        header = name
    else:
        sequence = entry
        header = name = name_of(entry) or f"seq{number}"
        if description := _text_attribute(entry, "description"):
            header = description if description.startswith(name) else f"{name} {description}"
            header = "".join(each if each.isprintable() else " " for each in header).strip()
    if not isinstance(name, str) or not name or not name.isprintable():
        raise InputError(f"a record's name must be printable, non-empty text, not {name!r}")
    if isinstance(sequence, os.PathLike):
        raise InputError(f"{os.fspath(sequence)} is a path, not a sequence: use from_files")
    return name, header, as_bytes(sequence, f"the sequence {name!r}")


def queries_of(patterns: Any, alphabet: str) -> Queries:
    """The patterns of a batch, in the order of its results."""
    if isinstance(patterns, Patterns):
        return Queries(patterns)
    if is_open_file(patterns):
        batches = read_queries([patterns], verbatim=alphabet == "bytes", residues=alphabet != "dna")
        records = [record for batch in batches for record in batch.records()]
        return Queries([symbols for _, symbols in records], [name for name, _ in records])
    check_many(patterns)
    if isinstance(patterns, Mapping):
        return _keys_or_values(patterns, alphabet)
    if is_frame(patterns):
        return Queries(*_frame_columns(patterns, alphabet != "dna"))
    if _is_series(patterns):
        return Queries(_values_of(patterns), patterns.index)
    entries = patterns if type(patterns) is list else list(_rows_of(patterns))
    if not entries or name_of(entries[0]) is None:
        return Queries(entries)
    return Queries(entries, [name_of(each) or f"seq{at}" for at, each in enumerate(entries, 1)])


def _keys_or_values(mapping: Mapping[Any, Any], alphabet: str) -> Queries:
    """The values whenever they are sequences. Else the keys, as in any loop over a mapping."""
    values = list(itertools.islice(mapping.values(), _INSPECTED))
    if values and all(map(is_one_sequence, values)):
        letters = b"".join(map(as_bytes, values)).translate(None, GAPS_AND_BLANKS + b"*").upper()
        usual = "ACGTUN" + AMBIGUITY_CODES if alphabet == "dna" else string.ascii_uppercase
        strangers = letters.translate(None, usual.encode())
        if alphabet == "bytes" or len(strangers) <= _MOST_STRANGERS * len(letters):
            return Queries(list(mapping.values()), list(mapping))
    return Queries(list(mapping))
