"""The paper's bounds beside measurements, on generated BWTs that vary one of n, r, σ and r_a."""

import itertools
from collections.abc import Callable, Iterator
from math import log2
from statistics import fmean, linear_regression, median
from typing import NamedTuple

from experiments.config.specs import span_label
from experiments.report.plot import Plot, Point
from experiments.report.ratios import Ratio, ratio_of
from experiments.report.table import Table, by, grouped, listed, pivot
from experiments.results import Row, timing_of

# Over ranges of 64 times and more, a smaller factor counts as no growth.
_LEAST_CHANGE = 1.3
_CLEAR_CHANGE = 1.7  # If noise could hide as much, the question stays open.
_SYMBOLS = {"r_a": "r_a", "n": "n", "sigma": "σ", "r": "r"}
_AXES = {
    "r_a": "r_a, the runs of the symbol",
    "n": "n, the rows",
    "sigma": "σ, the symbols",
    "r": "r, the runs",
}
_PAPERS, _OURS = "the paper's layout", "twolevel's layout"
_BOUND = "the bound"


class _Shape(NamedTuple):
    n: int
    r: int
    sigma: int
    r_a: int


class _Structure(NamedTuple):
    name: str
    layouts: dict[str, str]  # By backend.
    time_formula: str
    time_bound: Callable[[_Shape], float]
    space_formula: str = "log(n/r) + log σ"


_FASTER = _Structure(
    "faster RLCSA",
    {"literal-fast-rlcsa": _PAPERS, "fast-rlcsa": _OURS},
    "log r_a",
    lambda shape: log2(shape.r_a),
)
_STRUCTURES = (
    _Structure(
        "plain CSA",
        {"csa": _PAPERS},
        "log n_a",
        lambda shape: log2(shape.r_a * shape.n / shape.r),
        "(H₀ + 1) n/r",
    ),
    _Structure(
        "RLCSA",
        {"literal-rlcsa": _PAPERS, "rlcsa": _OURS},
        "log r_a + log log n",
        lambda shape: log2(shape.r_a) + log2(log2(shape.n)),
    ),
    _FASTER,
    _Structure(
        "RLFM-index",
        {"literal-rlfm": _PAPERS, "rlfm": _OURS},
        "log σ + log log n",
        lambda shape: log2(shape.sigma) + log2(log2(shape.n)),
    ),
)
_STRUCTURE_OF = {backend: each for each in _STRUCTURES for backend in each.layouts}


def is_swept_bwt(row: Row) -> bool:
    return "r_a" in row["simulation"] and len(row["swept"]) == 1 and bool(row["span"])


def _varied(row: Row) -> int:
    return int(row["simulation"][row["swept"][0]])


def _shape_of(row: Row) -> _Shape:
    return _Shape(*(row["simulation"][key] for key in _Shape._fields))


def _time_bound(row: Row) -> float:
    return max(_STRUCTURE_OF[row["backend"]].time_bound(_shape_of(row)), 1)


def _layout(row: Row) -> str:
    return _STRUCTURE_OF[row["backend"]].layouts[row["backend"]]


def _title(row: Row) -> str:
    """The structure, with any of its parameters."""
    return _STRUCTURE_OF[row["backend"]].name + row["contender"].removeprefix(row["backend"])


class _Sweep(NamedTuple):
    key: str
    rows: list[Row]  # Of one span, by the value that varies.

    @property
    def extent(self) -> str:
        low, high = _varied(self.rows[0]), _varied(self.rows[-1])
        return f"{_SYMBOLS[self.key]} from {low:,} to {high:,}"

    @property
    def fixed(self) -> str:
        shape = self.rows[0]["simulation"]
        return ", ".join(f"{_SYMBOLS[key]} = {shape[key]:,}" for key in _SYMBOLS if key != self.key)

    def ends(self, contender: str) -> tuple[Row, Row] | None:
        own = [row for row in self.rows if row["contender"] == contender]
        return (own[0], own[-1]) if len(own) > 1 else None


def _time(row: Row) -> float:
    return float(row["ns_per_symbol"])


def _without_drift(rows: list[Row]) -> Iterator[Row]:
    """As if the machine had run the yardstick at its usual speed in every round."""
    usual = median(each for row in rows for each in row["yardstick_seconds"]) if rows else 0
    for row in rows:
        rounds = zip(row["seconds"], row["yardstick_seconds"], strict=True)
        row = row | {"seconds": [seconds * usual / yardstick for seconds, yardstick in rounds]}
        yield row | timing_of(row, "step")


def _sweeps_by_span(rows: list[Row]) -> dict[int, list[_Sweep]]:
    """The widest span comes first."""
    own = [row for row in rows if is_swept_bwt(row) and row["backend"] in _STRUCTURE_OF]
    own = list(_without_drift([row for row in own if not row["control"]]))
    return {
        span: [
            _Sweep(same[0]["swept"][0], sorted(same, key=_varied))
            for same in grouped(spanned, by("data_name")).values()
            if len(set(map(_varied, same))) > 1
        ]
        for (span,), spanned in sorted(grouped(own, by("span")).items(), reverse=True)
    }


def _panels(sweeps: list[_Sweep]) -> Iterator[tuple[str, _Structure, list[Row]]]:
    """Each one's axis, its structure and its rows."""
    for sweep, structure in itertools.product(sweeps, _STRUCTURES):
        if own := [row for row in sweep.rows if row["backend"] in structure.layouts]:
            yield f"{_AXES[sweep.key]}\n{sweep.fixed}", structure, own


def _series(row: Row) -> str:
    return _layout(row) + row["contender"].removeprefix(row["backend"])


def _fitted_bound(sweeps: list[_Sweep], structure: _Structure) -> tuple[float, float]:
    """The nanoseconds that a unit of the bound costs, and those of the rest of a step.

    More runs bring cache misses, of which no bound speaks, so that sweep is left out if it can be.
    """
    chosen = [sweep for sweep in sweeps if sweep.key != "r"] or sweeps
    rows = [row for sweep in chosen for row in sweep.rows if row["backend"] in structure.layouts]
    rows = [row for row in rows if _layout(row) == _PAPERS] or rows
    bounds, times = list(map(_time_bound, rows)), list(map(_time, rows))
    slope = max(linear_regression(bounds, times).slope, 0) if len(set(bounds)) > 1 else 0
    return slope, fmean(times or [0]) - slope * fmean(bounds or [0])


def _time_points(sweeps: list[_Sweep]) -> Iterator[Point]:
    for axis, structure, rows in _panels(sweeps):
        panel = f"{structure.name}: O({structure.time_formula})"
        slope, rest = _fitted_bound(sweeps, structure)
        for row in rows:
            scale = _time(row) / row["median_seconds"]
            times = (scale * row[f"{each}_seconds"] for each in ("median", "q1", "q3"))
            yield Point(axis, panel, _series(row), _varied(row), *times)
            bound = rest + slope * _time_bound(row)
            yield Point(axis, panel, _BOUND, _varied(row), bound, bound, bound)


def _space_points(sweeps: list[_Sweep]) -> Iterator[Point]:
    for axis, structure, rows in _panels(sweeps):
        panel = f"{structure.name}: O({structure.space_formula})"
        for row in rows:
            for series, key in ((_series(row), "bits_per_run"), (_BOUND, "bound_bits_per_run")):
                yield Point(axis, panel, series, _varied(row), row[key], row[key], row[key])


def plots(rows: list[Row]) -> Iterator[Plot]:
    by_span = {span: sweeps for span, sweeps in _sweeps_by_span(rows).items() if sweeps}
    for span, sweeps in by_span.items():
        note = (
            "Each line of panels varies one quantity, and each column is a structure. The dashed"
            " line is the bound in the panel's title, times one constant and plus another. Each"
            " column has one such pair, fitted to the paper's layout where r is fixed. It is flat"
            " throughout if time did not rise with the bound. n_a is how often the symbol occurs."
        )
        if span == 1:
            note = (
                "Once a pattern is rare, its interval mostly lies within one run. twolevel's RLCSAs"
                " then look that run up, and do not search among the symbol's runs."
            )
        caption = f"A step's time beside its bound, for intervals {span_label(span)}"
        points = list(_time_points(sweeps))
        name = f"bounds-time-{span}"
        yield Plot(name, caption, "", "ns a step", points, log_y=False, note=note, guide=_BOUND)
    for sweeps in list(by_span.values())[:1]:
        note = "The dashed line takes each term of the bound with the constant 1, and adds σ/r."
        points = list(_space_points(sweeps))
        caption = "Bits a run beside the bound"
        yield Plot("bounds-space", caption, "", "bits a run", points, note=note, guide=_BOUND)


def _growth(ends: tuple[Row, Row]) -> Ratio:
    return ratio_of(ends[1], ends[0])


def _growth_table(span: int, sweeps: list[_Sweep]) -> Table:
    cells = []
    for sweep in sweeps:
        for (contender,), (row, *_) in grouped(sweep.rows, by("contender")).items():
            labels = (_layout(row), _title(row), _STRUCTURE_OF[row["backend"]].time_formula)
            if ends := sweep.ends(contender):
                cells.append((labels, sweep.extent, str(_growth(ends))))
    cells.sort(key=lambda cell: cell[0][0] == _OURS)
    note = (
        "A step's time at the end of each range over its time at the start, so 1 means no"
        f" change, with its 99% confidence interval. The steps are {span_label(span)}."
    )
    title = "How a step's time grows"
    return pivot("bounds-growth", title, note, ["layout", "structure", "bound"], cells)


def _fastest(rows: list[Row]) -> str:
    """With all that it has not beaten beyond doubt."""
    best = min(rows, key=_time)
    return " ≈ ".join(_title(row) for row in rows if row is best or not ratio_of(row, best).decided)


def _winners_table(span: int, sweeps: list[_Sweep]) -> Table:
    def winners(rows: list[Row]) -> dict[str, str]:
        found = {}
        for layout, own in grouped(rows, _layout).items():
            found[f"fastest in {layout}"] = _fastest(own)
            found[f"smallest in {layout}"] = _title(min(own, key=by("bits_per_run")))
        return found

    cells = []
    for sweep in sweeps:
        points = grouped(sweep.rows, _varied).values()
        for found, same in itertools.groupby(points, winners):
            first, *rest = (_varied(rows[0]) for rows in same)
            values = f"{first:,} to {rest[-1]:,}" if rest else f"{first:,}"
            labels = (f"{_SYMBOLS[sweep.key]}, with {sweep.fixed}", values)
            cells += [(labels, column, names) for column, names in found.items()]
    note = (
        f"For steps {span_label(span)}. ≈ joins structures whose times do not differ at 99%"
        " confidence."
    )
    return pivot("bounds-winners", "Where each structure wins", note, ["varied", "value"], cells)


def tables(rows: list[Row]) -> Iterator[Table]:
    for span, sweeps in list(_sweeps_by_span(rows).items())[:1]:
        yield _growth_table(span, sweeps)
        yield _winners_table(span, sweeps)


def _trend(growth: Ratio) -> str:
    if growth.value >= _LEAST_CHANGE and growth.decided:
        return "grows"
    is_level = growth.value < _LEAST_CHANGE and growth.high < _CLEAR_CHANGE
    return "does not grow" if is_level else "may grow"


def _verdict(layout: str, growths: dict[str, Ratio]) -> str:
    trends = {key: _trend(growth) for key, growth in growths.items()}
    claimed = {"r_a": "grows", "n": "does not grow", "sigma": "does not grow"}
    failed = {trends[key] for key in claimed if trends[key] != claimed[key]}
    verdict = "no" if failed else "yes"
    if failed == {"may grow"}:
        verdict = "this run is too noisy to tell"
    said = []
    for trend, keys in grouped(trends, trends.get).items():
        factors = [f"{_SYMBOLS[key]} (×{growths[key].value:.2f})" for key in keys]
        said.append(f"it {trend} with {listed(factors, 'and' if trend == 'grows' else 'or')}")
    return f"In {layout}, {verdict}: {'; '.join(said)}."


def answers(rows: list[Row]) -> Iterator[str]:
    for span, sweeps in list(_sweeps_by_span(rows).items())[:1]:
        verdicts = []
        for backend, layout in _FASTER.layouts.items():
            growths = {each.key: _growth(ends) for each in sweeps if (ends := each.ends(backend))}
            if {"r_a", "n", "sigma"} <= growths.keys():
                verdicts.append(_verdict(layout, growths))
        if verdicts:
            yield (
                "Does a step of the faster RLCSA follow log r_a, and not n or σ? "
                + " ".join(verdicts)
                + f" A factor under {_LEAST_CHANGE} counts as no growth. The bound counts"
                " operations, so it leaves out cache misses, which grow with a structure's size."
                " It is also only a ceiling: with few symbols, twolevel's layout cuts a symbol's"
                " runs into buckets and searches just one, so its time can rise towards the bound"
                " as σ grows."
            )
        if sweeps:
            yield (
                "A step of backward search goes from the rows of a pattern P to those of aP."
                " Each BWT is generated with n rows, r runs and σ symbols, and each step takes a"
                f" symbol that has r_a runs, from a random interval {span_label(span)}. One"
                f" quantity varies at a time: {listed([sweep.extent for sweep in sweeps])}. The"
                " paper's layouts are its structures exactly as it describes them, and twolevel's"
                " spend more bits on speed. Every round also times one fixed piece of work, by"
                " which the machine's drift is divided out."
            )
