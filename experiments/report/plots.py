"""Which plots a set of results gives. One that would show no variation is left out."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

from experiments.config.specs import TEXT_LEVEL
from experiments.report import bounds
from experiments.report.plot import Plot, Point
from experiments.report.ratios import is_idle
from experiments.report.table import by, grouped
from experiments.report.time_tables import MANY_PARSERS, source_of
from experiments.results import Row

Text = Callable[[Row], str]
Number = Callable[[Row], float]

_TIME = "ns a symbol"
_MOST_PANELS = 24


def _field(key: str) -> Any:
    return lambda row: row[key]


def _namer(rows: list[Row], parts: list[Text]) -> Text:
    """Joins the parts, but for the default parser where there is no other."""
    telling = [part for part in parts if set(map(part, rows)) != {"phrases"}] or parts
    return lambda row: ", ".join(filter(None, (part(row) for part in telling)))


def _points(
    rows: list[Row], panel: list[Text], series: list[Text], x: Number, y: Number | None = None
) -> list[Point]:
    """Without `y`, the time and its quartiles."""
    panel_of, series_of, points = _namer(rows, panel), _namer(rows, series), []
    for row in rows:
        scale = row["ns_per_symbol"] / row["median_seconds"]
        times = [scale * row[f"{each}_seconds"] for each in ("median", "q1", "q3")]
        names = panel[0](row), panel_of(row), series_of(row)
        points.append(Point(*names, x(row), *([y(row)] * 3 if y else times)))
    return points


_DATA, _PARSER, _WORKLOAD, _CONTENDER = map(_field, ("data", "parser", "workload", "contender"))


def _megabytes(row: Row) -> float:
    return float(row["index_bytes"] / 1e6)


def _typical_parsers(rows: list[Row]) -> list[Row]:
    """Of a sweep, only the setting in its middle."""
    parsers = list(grouped(rows, _PARSER))
    if len(parsers) <= MANY_PARSERS:
        return rows
    first = next(iter(grouped(rows, by("data", "workload", "contender")).values()))
    middle = sorted(first, key=lambda row: row.get("rows", 0))[len(first) // 2]
    return [row for row in rows if row["parser"] == middle["parser"]]


def _by_length(rows: list[Row]) -> Iterator[Plot]:
    sampled = [row for row in rows if row["length"]]
    for name, caption, query, errors in (
        ("time-by-length", "Counting patterns that occur", "count", False),
        ("time-by-length-errors", "Counting patterns with errors", "count", True),
        ("locate-by-length", "Locating", "locate", None),
    ):
        own = [r for r in sampled if r["query"] == query and errors in (None, r["error_rate"] > 0)]
        panel = [_DATA, source_of, _PARSER]
        points = _points(_typical_parsers(own), panel, [_CONTENDER], _field("length"))
        yield Plot(name, f"{caption}: time against pattern length", "pattern length", _TIME, points)


def _space_and_time(rows: list[Row]) -> Iterator[Plot]:
    steps = _typical_parsers([row for row in rows if row["query"] == "step"])
    points = _points(steps, [_DATA, _PARSER, _WORKLOAD], [_CONTENDER], _field("bits_per_run"))
    caption = "The backend alone: space against time"
    yield Plot("space-time-backend", caption, "bits a run", "ns a step", points, False, log_y=False)

    counts = [row for row in rows if row["query"] == "count" and not row["error_rate"]]
    counts = [row for row in counts if row["backend"] == TEXT_LEVEL or not is_idle(row)]
    longest = [
        row
        for same in grouped(counts, _DATA).values()
        for row in same
        if row["length"] == max(other["length"] or 0 for other in same)
    ]
    points = _points(longest, [_DATA, _WORKLOAD], [_CONTENDER], _megabytes)
    caption = "Counting the longest patterns: space against time"
    axis = "index, MB"
    if len(grouped(longest, _PARSER)) > 1:
        caption += ", with a point for each parser setting"
        settings = [_settings_of(row) for row in longest]
        points = [
            point._replace(label="/".join(map(str, own.values())))
            for point, own in zip(points, settings, strict=True)
        ]
        axis += f"\nlabels: {' or '.join(dict.fromkeys('/'.join(s) for s in settings if s))}"
    yield Plot("space-time", caption, axis, _TIME, points, False)


def _settings_of(row: Row) -> dict[str, Any]:
    """Those of the parser, defaults included. The text level alone does not depend on them."""
    if row["backend"] == TEXT_LEVEL:
        return {}
    chosen = {key: row[key] for key in ("window", "modulus") if row.get(key)}
    return chosen | dict(row["parser_settings"])


def _by_modulus(rows: list[Row]) -> Iterator[Plot]:
    def others(row: Row) -> str:
        settings = {"window": row["window"]} | row["parser_settings"]
        return " ".join(f"{key}={value}" for key, value in settings.items() if key != "modulus")

    counts = [row for row in rows if row["query"] == "count" and row.get("modulus")]
    counts = [row for row in counts if "modulus" in row["parser_settings"]]
    first = [row for row in counts if row["contender"] == counts[0]["contender"]]
    name, modulus = first[0]["contender"] if first else "", _field("modulus")
    points = _points(first, [_DATA, _WORKLOAD], [others], modulus)
    yield Plot("time-by-modulus", f"Time against modulus, for {name}", "modulus", _TIME, points)
    points = _points(first, [_DATA], [others], modulus, _megabytes)
    yield Plot("size-by-modulus", f"Size against modulus, for {name}", "modulus", "MB", points)


def _by_parameter(rows: list[Row]) -> Iterator[Plot]:
    keys = dict.fromkeys(key for row in rows for key in row["backend_parameters"])
    for key in keys:
        own = [row for row in rows if key in row["backend_parameters"]]
        own = _typical_parsers(
            [
                row
                for same in grouped(own, by("comparison")).values()
                for row in same
                if len(same) > 1 and row["query"] in ("count", "step")
            ]
        )

        def value(row: Row, key: str = key) -> float:
            return float(row["backend_parameters"][key])

        def others(row: Row, key: str = key) -> str:
            return str(row["contender"].replace(f" {key}={row['backend_parameters'][key]}", ""))

        points = _points(own, [_DATA, _PARSER], [_WORKLOAD, others], value)
        caption, unit = f"Time against {key}", "ns a symbol or step"
        yield Plot(f"time-by-{key}", caption, key, unit, points, log_x=key == "d")
        points = _points(own, [_DATA, _PARSER], [others], value, _field("bits_per_run"))
        caption, unit = f"The backend's space against {key}", "bits a run"
        yield Plot(f"size-by-{key}", caption, key, unit, points, log_x=key == "d", log_y=False)


def _simulation_name(row: Row, but: str = "") -> str:
    """The data's name, with the swept values of its simulation but for one."""
    values = [f"{key}={row['simulation'][key]:,}" for key in row["swept"] if key != but]
    return ", ".join([row["data_name"], *values])


def _by_simulation(rows: list[Row]) -> Iterator[Plot]:
    for key in dict.fromkeys(key for row in rows for key in row["swept"]):
        own = _typical_parsers([row for row in rows if key in row["swept"]])

        def value(row: Row, key: str = key) -> float:
            return float(row["simulation"][key])

        def others(row: Row, key: str = key) -> str:
            prefix = row["data"].removeprefix(_simulation_name(row))
            return _simulation_name(row, but=key) + prefix

        name, log_x = key.replace("_", "-"), all(map(value, own))
        points = _points(own, [_WORKLOAD, others, _PARSER], [_CONTENDER], value)
        caption, unit = f"Time against the simulation's {key}", "ns a symbol or step"
        yield Plot(f"time-by-simulated-{name}", caption, key, unit, points, log_x=log_x)
        own = [row for row in own if row["query"] == "count"]
        points = _points(own, [others, source_of, _PARSER], [_CONTENDER], value, _megabytes)
        caption = f"Size against the simulation's {key}"
        yield Plot(f"size-by-simulated-{name}", caption, key, "index, MB", points, log_x=log_x)


def _by_collection_size(rows: list[Row]) -> Iterator[Plot]:
    name, size, axis = _simulation_name, _field("data_symbols"), "symbols in the collection"
    rows = _typical_parsers(rows)
    points = _points(rows, [_WORKLOAD, name, _PARSER], [_CONTENDER], size)
    caption = "Time against collection size; a build's is for each symbol of the collection"
    yield Plot("time-by-size", caption, axis, "ns a symbol or step", points, log_y=False)

    def of(key: str, panel: str) -> list[Point]:
        own = [row for row in rows if key in row]
        title: list[Text] = [lambda row: panel, name, _PARSER, source_of]
        return _points(own, title, [_CONTENDER], size, lambda row: row[key] / 1e6)

    rows = [row for row in rows if row["query"] in ("count", "build") and not row["error_rate"]]
    points = of("backend_bytes", "the backend") + of("peak_bytes", "peak memory of a build")
    rows = [row for row in rows if row["query"] == "count"]
    points = of("index_bytes", "an index that only counts") + points
    yield Plot("size-by-size", "Space against collection size", axis, "MB", points)


def _mems(rows: list[Row]) -> Iterator[Plot]:
    own = _typical_parsers([row for row in rows if row["query"] == "mems"])
    points = _points(own, [_DATA, source_of, _PARSER], [_CONTENDER], _field("min_length"))
    yield Plot("mems-by-length", "MEMs: time against least length", "L", _TIME, points)


def _runs_of_symbols(rows: list[Row]) -> Iterator[Plot]:
    parsed = [row for row in rows if row["parser_kind"] != "none" and "r_a_histogram" in row]
    rows = _typical_parsers([row for row in parsed if not row["both_strands"]])
    points = [
        Point(parser, parser, data, 2**power, symbols, symbols, symbols)
        for (data, parser), same in grouped(rows, by("data", "parser")).items()
        for power, symbols in enumerate(same[0]["r_a_histogram"])
        if symbols
    ]
    caption = "The distribution of r_a: how many symbols have from x to 2x - 1 runs"
    yield Plot("runs-of-symbols", caption, "r_a", "symbols", points)


def _varies(plot: Plot, points: list[Point]) -> bool:
    lines = grouped(points, lambda point: point.series if plot.joined else None).values()
    return any(len({point.x for point in line}) > 1 for line in lines)


def _for_legends(rows: list[Row]) -> list[Row]:
    """A plot may be shown with no page around it."""
    ours = "twolevel, " * any(row["peer"] for row in rows)

    def name(row: Row) -> str:
        alone, label = row["backend"] == TEXT_LEVEL, str(row["contender"])
        return ours + (label.replace(TEXT_LEVEL, "text level alone", 1) if alone else label)

    def parser(row: Row) -> str:
        return str(row["parser"]) + " (digest matches)" * (row["matches"] == "digest")

    return [
        row if row["peer"] else row | {"contender": name(row), "parser": parser(row)}
        for row in rows
        if not row["control"]
    ]


def plots_of(rows: list[Row]) -> Iterator[Plot]:
    yield from bounds.plots(rows)
    rows = _for_legends([row for row in rows if not bounds.is_swept_bwt(row)])
    kinds = (_by_length, _space_and_time, _by_modulus, _by_parameter, _by_collection_size, _mems)
    for kind in (*kinds, _by_simulation, _runs_of_symbols):
        for plot in kind(rows):
            panels = grouped(plot.points, lambda point: point.panel).values()
            shown = [points for points in panels if _varies(plot, points)]
            # A large grid goes on in further plots.
            for page, at in enumerate(range(0, len(shown), _MOST_PANELS), 1):
                points = [point for panel in shown[at : at + _MOST_PANELS] for point in panel]
                name = plot.name + f"-{page}" * (page > 1)
                yield dataclasses.replace(plot, name=name, points=points)
