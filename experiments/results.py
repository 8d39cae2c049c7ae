"""Raw results: a row for each cell, as JSON Lines and CSV (docs/reference/experiments.md)."""

import contextlib
import csv
import io
import json
import lzma
import os
import shutil
import statistics
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import xxhash

from experiments.config.specs import Comparison
from twolevel.errors import InputError, TwoLevelError
from twolevel.output.columns import without_formula
from twolevel.storage.atomic_file import locked, replacing

RESULTS_FORMAT = 1
RESULTS_FILE = "results.jsonl"
_SCRATCH_FOLDER = ".twolevel-scratch"
_SUPERSEDED_FILE = "superseded.jsonl"
_ROW_START = b'{"format": '
# What rows that lack these fields mean.
_LATER_FIELDS: dict[str, Any] = {
    "search": "auto",
    "batched": True,
    "samples": None,
    "control": False,
    "mismatches": 0,
    "edits": 0,
    "holds": "",
    "span": None,
    "simulation": {},
    "swept": [],
    "commit": None,
}

Row = dict[str, Any]


def is_bad(row: Row) -> bool:
    return row["status"] in ("failed", "mismatch")


def completed(row: Row) -> Row:
    """A row of any version as this one would write it."""
    row = _LATER_FIELDS | row
    if row["status"] == "ok" and not row["checked_naively"]:
        row |= {"status": "unchecked", "message": "no query was checked"}
    return row


def blank_rows(comparison: Comparison, status: str = "ok", message: str = "") -> list[Row]:
    """What is known of each cell before it runs."""
    data, parser, spec = comparison.setup.data, comparison.setup.parser, comparison.workload
    simulation = xxhash.xxh3_64_hexdigest(repr(data.simulation).encode())
    return [
        {
            "format": RESULTS_FORMAT,
            "data": data.label,
            "parser": parser.label,
            "workload": spec.label,
            "contender": contender.label,
            "status": status,
            "message": message,
            "data_name": data.name,
            "data_checksum": data.file.checksum if data.file else simulation,
            "simulation": dict(data.simulation),
            "swept": list(data.swept),
            "parser_kind": parser.kind,
            "parser_settings": dict(parser.settings),
            "query": spec.query,
            "length": spec.length,
            "span": spec.span,
            "error_rate": spec.error_rate,
            "file": spec.file_name,
            "file_checksum": spec.file and spec.file.checksum,
            "min_length": spec.min_length,
            "both_strands": spec.both_strands,
            "mismatches": spec.mismatches,
            "edits": spec.edits,
            "holds": " and ".join(spec.holds),
            "simulated": data.file is None,
            "backend": contender.backend.name,
            "backend_parameters": dict(contender.backend.parameters),
            "algorithm": contender.algorithm if spec.query == "mems" else None,
            "threads": contender.threads,
            "search": contender.search,
            "batched": contender.batched,
            "samples": contender.samples,
            "control": contender.control,
            "peer": contender.peer,
            "peer_checksum": contender.version,
            "seed": comparison.seed,
            "code_checksum": comparison.code,
            "comparison": comparison.key,
        }
        for contender in comparison.contenders
    ]


def timing_of(row: Row, query: str) -> Row:
    seconds = row["seconds"]
    median = statistics.median(seconds)
    low, _, high = statistics.quantiles(
        seconds * (2 if len(seconds) == 1 else 1), method="inclusive"
    )
    symbols = row["data_symbols" if query == "build" else "query_symbols"]
    return {
        "median_seconds": median,
        "q1_seconds": low,
        "q3_seconds": high,
        "ns_per_symbol": 1e9 * median / symbols,
    }


def _as_lines(rows: Iterable[Row]) -> bytes:
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


def read_rows(path: Path) -> list[Row]:
    """Less a last line that a killed run left unfinished."""
    stored = path.read_bytes()
    *lines, rest = (lzma.decompress(stored) if path.suffix == ".xz" else stored).split(b"\n")
    if not _ROW_START.startswith(rest[: len(_ROW_START)]):
        lines.append(rest)
    rows = []
    for number, line in enumerate(lines, 1):
        try:
            row = json.loads(line)
            version, _ = row["format"], row["comparison"]
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{path}, line {number}: not a result; choose another folder"
            ) from None
        if version != RESULTS_FORMAT:
            raise InputError(f"{path}: this version reads format {RESULTS_FORMAT}, not {version}")
        rows.append(row)
    return rows


def _flattened(row: Row) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", each) for inner, each in _flattened(value))
        elif isinstance(value, list):
            yield key, " ".join(map(str, value))
        else:
            yield key, without_formula(value) if isinstance(value, str) else value


def as_csv(rows: list[Row]) -> str:
    flat, text = [dict(_flattened(row)) for row in rows], io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in flat for key in row)))
    writer.writeheader()
    writer.writerows(flat)
    return text.getvalue()


def _labels_of(row: Row) -> tuple[Any, ...]:
    return row.get("data"), row.get("parser"), row.get("workload")


class Journal:
    """The results file of one folder. A comparison is on disk as soon as it has run."""

    def __init__(self, folder: Path, comparisons: list[Comparison], chosen: list[Comparison]):
        """The results of comparisons that are not chosen stay, whether current or not."""
        self._folder, self._path = folder, folder / RESULTS_FILE
        stored = read_rows(self._path) if self._path.exists() else []
        self._rows: dict[tuple[Any, ...], list[Row]] = {each.labels: [] for each in comparisons}
        for row in stored:
            self._rows.get(_labels_of(row), []).append(row)
        self.pending = []
        for comparison in chosen:
            rows = self._rows[comparison.labels]
            expected = [comparison.key] * len(comparison.contenders)
            current = [row["comparison"] for row in rows] == expected
            if not current or any(map(is_bad, rows)):
                self.pending.append(comparison)
                rows.clear()
        if outdated := [row for row in stored if not self._rows.get(_labels_of(row))]:
            self._append(folder / _SUPERSEDED_FILE, outdated)
        self._rewrite()

    @property
    def rows(self) -> list[Row]:
        """In the order of the config."""
        return [row for rows in self._rows.values() for row in rows]

    @staticmethod
    def _append(path: Path, rows: list[Row]) -> None:
        with path.open("ab") as file:
            file.write(_as_lines(rows))
            file.flush()
            os.fsync(file.fileno())

    def _rewrite(self) -> None:
        with replacing(self._path) as file:
            file.write(_as_lines(self.rows))

    def add(self, rows: list[Row]) -> None:
        self._append(self._path, rows)
        self._rows[_labels_of(rows[0])] = rows

    def finish(self, title: str) -> list[Row]:
        for row in self.rows:
            row["experiment"] = title
        self._rewrite()
        with replacing(self._folder / "results.csv") as file:
            file.write(as_csv(self.rows).encode(errors="backslashreplace"))
        return self.rows


@contextlib.contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    (folder / _SCRATCH_FOLDER).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder / _SCRATCH_FOLDER) as scratch:
        yield Path(scratch)


@contextlib.contextmanager
def sole_use_of(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)

    def refuse() -> None:
        raise TwoLevelError(f"{folder}: another run is writing here")

    with locked(folder, refuse):
        # A killed run may have left copies of its text here.
        shutil.rmtree(folder / _SCRATCH_FOLDER, ignore_errors=True)
        yield
        shutil.rmtree(folder / _SCRATCH_FOLDER, ignore_errors=True)
