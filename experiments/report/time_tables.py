"""Tables of times, and of the ratios that answer "which is faster, and from where on?"."""

import dataclasses
import itertools
from collections.abc import Iterator
from statistics import geometric_mean

from experiments.config.specs import TEXT_LEVEL, differences_label, span_label
from experiments.report.ratios import NO_STEP, NOTE, Ratio, is_idle, ratio_of, same_search
from experiments.report.table import Table, by, figure, grouped, pivot
from experiments.results import Row

_SPREAD = "Medians ± half the interquartile range."
_RATIO = (
    f"A's time over B's, so above 1 B is faster. {NOTE} Size and memory go the other way: they are"
    " what B costs, with A's as 1."
)
_TITLES = {
    "count": "Count",
    "step": "The backend alone",
    "locate": "Locate",
    "mems": "MEMs",
    "build": "Build",
}
# The paper's own claim, which is wanted even where neither comes first in the config.
_ALSO_PAIRED = ("rlfm", "rlcsa")
MANY_PARSERS = 4


def source_of(row: Row) -> str:
    """Where a workload's queries come from, but for their length."""
    words = [row["file"], row["error_rate"] and f"{100 * row['error_rate']:g}% errors"]
    words.append(differences_label(row["mismatches"], row["edits"]))
    words.append(row["holds"] and f"with {row['holds']}")
    if row["query"] == "mems" and row["length"]:
        words.insert(0, f"{row['length']:,} symbols")
    return ", ".join(filter(None, [*words, row["both_strands"] and "both strands"]))


def column_of(row: Row) -> str:
    if row["query"] == "mems":
        return f"L={row['min_length']}"
    if row["query"] == "step":
        return span_label(row["span"]) if row["span"] else f"{row['length']:,} steps"
    return f"{row['length']:,}" if row["length"] else "reads" if row["file"] else "time"


def _labels(row: Row) -> tuple[str, ...]:
    return row["data"], row["parser"], source_of(row)


def _time(row: Row, value: float) -> str:
    if len(row["seconds"]) == 1:
        return figure(value)
    spread = (row["q3_seconds"] - row["q1_seconds"]) / 2 / row["median_seconds"]
    return f"{figure(value)} ±{spread:.0%}"


def megabytes(row: Row, key: str = "index_bytes") -> float | None:
    return row[key] / 1e6 if row.get(key) else None


def _marked(row: Row) -> bool:
    return is_idle(row) and row["backend"] != TEXT_LEVEL


def _figures(row: Row) -> Iterator[tuple[str, str]]:
    query, seconds, column = row["query"], row["median_seconds"], column_of(row)
    if query == "step":
        yield "bits a run", figure(row["bits_per_run"])
    else:
        yield "MB", figure(megabytes(row))
    if query == "build":
        yield "seconds", _time(row, seconds)
        yield "ns a symbol", figure(row["ns_per_symbol"])
        yield "peak MB", figure(megabytes(row, "peak_bytes"))
    elif query == "locate":
        yield f"{column}: µs a pattern", _time(row, 1e6 * seconds / row["queries"])
        hits = row["matches_found"]
        yield f"{column}: ns a hit", figure(1e9 * seconds / hits if hits else None)
    else:
        yield column, "†" * _marked(row) + _time(row, row["ns_per_symbol"])


_UNITS = {
    "count": "ns a pattern symbol, by pattern length, with the size of an index that only counts.",
    "step": "ns a step, in searches for strings of the backend's own symbols that occur,"
    " or from random intervals that lie within a run or across several.",
    "locate": "Unsorted hits, by pattern length, with the size of an index without MEMs.",
    "mems": "ns a query symbol, by least length L, with the size of an index without locating.",
    "build": "By a fresh process, from its start to the saved file. Unless said, it only counts.",
}


def times(query: str, rows: list[Row]) -> Table:
    note = f"{_UNITS[query]} {_SPREAD}"
    if query == "count" and any(row["matches"] == "digest" for row in rows):
        note += " With minimizers these are digest matches, not base matches."
    if any(map(_marked, rows)):
        note += " † marks a time in which the backend took no step."
    if any(row["mismatches"] or row["edits"] for row in rows):
        note += " An index for mismatches or edits holds the reversed text too."
    cells = (
        ((*_labels(row), row["contender"]), column, text)
        for row in rows
        if not row["control"]
        for column, text in _figures(row)
    )
    return pivot(query, _TITLES[query], note, ["data", "parser", "queries", "contender"], cells)


def _pairs(rows: list[Row]) -> Iterator[tuple[Row, Row]]:
    for row in rows[1:]:
        # This way round, more threads show their speed-up.
        yield (rows[0], row) if row["threads"] > rows[0]["threads"] else (row, rows[0])
    named = {row["contender"]: row for row in rows[1:]}
    if set(_ALSO_PAIRED) <= set(named):
        yield named[_ALSO_PAIRED[0]], named[_ALSO_PAIRED[1]]


def _ratios(a: Row, b: Row) -> Iterator[tuple[str, str]]:
    size = "backend_bytes" if a["query"] == "step" else "index_bytes"
    yield "B's size", f"{b[size] / a[size]:.2f}"
    yield column_of(a), NO_STEP if same_search(a, b) else str(ratio_of(a, b))
    if a["query"] == "build":
        yield "B's peak memory", f"{b['peak_bytes'] / a['peak_bytes']:.2f}"


def _pair_label(a: str, b: str) -> str:
    """Two ways to search one backend are named without it."""
    (backend, _, way), (other_backend, _, other_way) = a.partition(", "), b.partition(", ")
    return (
        f"{way} / {other_way}" if backend == other_backend and way and other_way else f"{a} / {b}"
    )


def ratios(query: str, rows: list[Row]) -> Table:
    """Each contender against the first of its comparison."""
    cells = (
        ((*_labels(a), _pair_label(a["contender"], b["contender"])), column, text)
        for compared in grouped(rows, by("comparison")).values()
        for a, b in _pairs(compared)
        for column, text in _ratios(a, b)
    )
    labels = ["data", "parser", "queries", "A / B"]
    table = pivot(f"{query}-ratios", f"{_TITLES[query]}: ratios", _RATIO, labels, cells)
    if not any(NO_STEP in row for row in table.rows):
        return table
    note = f"{_RATIO} With '{NO_STEP}', neither called its backend, so both ran the same code."
    return dataclasses.replace(table, note=note)


def control_ratios(rows: list[Row]) -> list[Ratio]:
    """Of each control to the contender that it copies. None of them should be decided."""
    return [
        ratio_of(control, original)
        for same in grouped(rows, by("comparison")).values()
        for control, original in itertools.permutations(same, 2)
        if control["control"] and control["contender"] == f"{original['contender']} (control)"
    ]


def _paying_from(series: list[tuple[Row, Row]]) -> str:
    """From pairs of a cell and the text level's, the longest patterns first."""
    won, open_from = "", ""
    for row, alone in series:
        ratio = ratio_of(alone, row)
        if same_search(row, alone) or ratio.high < 1:
            break
        if ratio.low > 1 and not open_from:
            won = f"{row['length']:,}"
        else:
            open_from = f"{row['length']:,}"
    if not won:
        return "not shown" if open_from else "never"
    return f"{open_from}–{won}" if open_from else won


def break_even(rows: list[Row]) -> Table:
    counts = [row for row in rows if row["query"] == "count" and row["length"]]
    counts = [row for row in counts if not (row["peer"] or row["control"] or row["threads"] > 1)]
    mode = by("comparison", "batched")
    alone = {mode(row): row for row in counts if row["backend"] == TEXT_LEVEL}
    ours = [row for row in counts if mode(row) in alone and row["backend"] != TEXT_LEVEL]
    cells = []
    for (labels, name), series in grouped(ours, lambda r: (_labels(r), r["contender"])).items():
        series.sort(key=by("length"), reverse=True)
        cells.append((labels, name, _paying_from([(row, alone[mode(row)]) for row in series])))
    note = (
        "The least measured length from which on a backend beats the text level alone, with 99%"
        " confidence. A range starts at the shorter lengths at which the times leave it open."
    )
    title = "From which pattern length two levels pay"
    return pivot("break-even", title, note, ["data", "parser", "queries"], cells)


def mems_found(rows: list[Row]) -> Table:
    cells = ((_labels(row), column_of(row), figure(row["matches_found"])) for row in rows)
    note = "By least length L. Where there is none, a time is only that of ruling MEMs out."
    return pivot("mems-found", "MEMs: how many", note, ["data", "parser", "queries"], cells)


def mem_work(rows: list[Row]) -> Table:
    tallied = [row for row in rows if "symbols_skipped" in row and row["threads"] == 1]
    tallied = [row for row in tallied if not row["control"]]
    keys = ("text_steps", "backend_steps", "symbols_skipped")
    cells = (
        (
            (*_labels(row), row["contender"]),
            column_of(row),
            " / ".join(f"{1000 * row[key] / row['query_symbols']:,.0f}" for key in keys),
        )
        for row in tallied
    )
    note = "Text steps / phrase steps / symbols skipped, for 1,000 query symbols."
    return pivot("mems-work", "MEMs: work", note, ["data", "parser", "queries", "contender"], cells)


def settings_ranking(rows: list[Row]) -> Table:
    """For choosing defaults: each setting against the best, averaged over an alphabet's data."""
    counts = [
        row
        for row in rows
        if row["query"] == "count" and row["parser_kind"] == "phrases" and row["length"]
        if not row["peer"] and row["backend"] != TEXT_LEVEL and row["threads"] == 1
        if not row["control"]
    ]
    if len(grouped(counts, by("parser"))) <= MANY_PARSERS:
        counts = []
    excess: dict[tuple[tuple[str, ...], str], list[float]] = {}
    for same in grouped(counts, by("data", "workload")).values():
        if all(same_search(row, same[0]) for row in same):
            continue
        for row in same:
            labels = (row["alphabet"], source_of(row), row["parser"], row["contender"])
            for column, key in (("size", "index_bytes"), (column_of(row), "ns_per_symbol")):
                best = min(other[key] for other in same)
                excess.setdefault((labels, column), []).append(row[key] / best)
    note = (
        "Size, and count time by pattern length, over the best of any setting on the same data:"
        " geometric means over the data sets of each alphabet. They have no intervals, since"
        " settings do not take turns."
    )
    cells = ((*place, f"{geometric_mean(values):.2f}") for place, values in excess.items())
    labels = ("alphabet", "queries", "parser", "contender")
    return pivot("settings", "Settings against the best", note, labels, cells)
