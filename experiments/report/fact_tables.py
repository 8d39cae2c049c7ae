"""Tables of what was indexed, how large it came out, and what did not run."""

from collections.abc import Callable, Iterator
from typing import Any

from experiments.report.table import Table, by, figure, grouped, pivot
from experiments.report.time_tables import megabytes
from experiments.results import Row


def _listing(
    name: str,
    title: str,
    note: str,
    rows: list[Row],
    labels: list[str],
    columns: dict[str, str | Callable[[Row], Any]],
) -> Table:
    """One line for each distinct set of labels. A column is a field or a function of the row."""
    cells = (
        (names, column, figure(same[0].get(value) if isinstance(value, str) else value(same[0])))
        for names, same in grouped(rows, by(*labels)).items()
        for column, value in columns.items()
    )
    return pivot(name, title, note, labels, cells)


def _labelled(rows: list[Row], needed: str) -> list[Row]:
    return [
        row
        | {
            "data": row["data"] + ", both strands" * row["both_strands"],
            "backend": " ".join(
                [row["backend"], *(f"{k}={v}" for k, v in row["backend_parameters"].items())]
            )
            + ", dense samples" * (row["samples"] == "dense" and needed.startswith("index")),
        }
        for row in rows
        if needed in row and not row["control"]
    ]


def inputs(rows: list[Row]) -> Table:
    note = (
        "n, r and σ are those of the parse, digest or text that the backends index. r_a is a"
        " symbol's number of runs; the mean of log2 r_a weighs symbols as often as they occur, and"
        " is about the depth of a search in an RLCSA. Seconds are for all that the backends share."
    )
    columns: dict[str, Any] = {
        "records": "data_records",
        "symbols": "data_symbols",
        "text runs": "text_runs",
        "window": "window",
        "modulus": "modulus",
        "n": "rows",
        "r": "runs",
        "σ": "sigma",
        "median r_a": "r_a_median",
        "largest r_a": "r_a_max",
        "mean log2 r_a": "r_a_mean_log2",
        "seconds": "parse_seconds",
    }
    rows = _labelled(rows, "sigma")
    return _listing("inputs", "What is indexed", note, rows, ["data", "parser"], columns)


def space(rows: list[Row]) -> Table:
    note = (
        "The backend alone. The bound takes each term of its O() with the constant 1:"
        " n(H0 + 1) + σ for csa, r log n + σ log r for move, and r log(n/r) + r log σ + σ for the"
        " rest. r counts runs before splitting. The r_a here are those after splitting,"
        " and the most split symbol is the one whose runs grew by the largest factor."
    )
    columns: dict[str, Any] = {
        "MB": lambda row: megabytes(row, "backend_bytes"),
        "bits a run": "bits_per_run",
        "bound": "bound_bits_per_run",
        "over the bound": lambda row: row["bits_per_run"] / row["bound_bits_per_run"],
        "runs added": "runs_added",
        "added, %": lambda row: row["runs_added"] and 100 * row["runs_added"] / row["runs"],
        "largest r_a": "split_r_a_max",
        "mean log2 r_a": "split_r_a_mean_log2",
        "most split: runs before": "most_split_from",
        "most split: runs after": "most_split_to",
        "build, ms": lambda row: 1e3 * row["backend_seconds"],
        "build, peak MB": lambda row: megabytes(row, "backend_peak_bytes"),
    }
    rows = _labelled(rows, "backend_bytes")
    return _listing("space", "Space", note, rows, ["data", "parser", "backend"], columns)


def parts(rows: list[Row]) -> Iterator[Table]:
    for whole, labels in (("index", ["query"]), ("backend", [])):
        field, labels = f"{whole}_bytes_by_part", ["data", "parser", *labels, "backend"]
        cells = (
            (by(*labels)(row), part.rpartition(".")[2], figure(size))
            for row in _labelled(rows, field)
            for part, size in row[field].items()
        )
        yield pivot(f"{whole}-parts", f"Bytes of each part of the {whole}", "", labels, cells)


def problems(rows: list[Row]) -> Table:
    unfinished = [row for row in rows if row["status"] != "ok"]
    lines = []
    for (status, message), same in grouped(unfinished, by("status", "message")).items():
        places = [list(grouped(same, by(key))) for key in ("contender", "data", "workload")]
        named = [
            "; ".join(name for (name,) in each[:3]) + "; ..." * (len(each) > 3) for each in places
        ]
        lines.append([status, *named, message, str(len(same))])
    header = ["status", "contender", "data", "workload", "cause", "cells"]
    note = "These are left out of every other table and plot."
    return Table("problems", "Cells without a result", note, header, lines, 5)


def code_of(row: Row) -> str:
    commit = f", commit {row['commit']}" if row["commit"] else ""
    return f"version {row['versions']['twolevel']}{commit}"


def mixed_versions(rows: list[Row]) -> str:
    """Empty unless the measured code or its libraries differ. Commits alone may not."""
    parts = [
        f"{len(same):,} cells from {code_of(same[0])} (code checksum {checksum})"
        for (checksum,), same in grouped(rows, by("code_checksum")).items()
    ]
    if len(parts) < 2:
        return ""
    return (
        f"These results mix versions of the code or of its libraries: {'; '.join(parts)}. Ratios"
        " within a comparison hold, but run the whole config again before you compare others."
    )


def provenance(rows: list[Row]) -> list[tuple[str, str]]:
    measured = [row for row in rows if row["status"] == "ok"]
    facts: dict[str, Callable[[Row], str]] = {
        "machine": lambda row: f"{row['cpu']}, {row['cores']} cores, {row['system']}",
        "versions": lambda row: ", ".join(map(" ".join, row["versions"].items())),
        "commit": lambda row: row["commit"] or "not recorded",
        "code checksum": lambda row: row["code_checksum"],
        "data checksums": lambda row: f"{row['data_name']} {row['data_checksum']}",
        "seed": lambda row: str(row["seed"]),
        "repeats": lambda row: str(len(row["seconds"])),
        "date": lambda row: row["started"][:10],
    }
    return [(name, "; ".join(grouped(measured, text))) for name, text in facts.items() if measured]
