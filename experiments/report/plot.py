"""Drawing a plot as a grid of panels that share one legend."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import Bbox

from experiments.report.table import grouped

FORMATS = ("svg", "pdf", "png")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_GUIDE_COLOUR = "#555555"
_MARKERS = "os^DvPX*<>h"
_STYLE: Any = {
    "text.parse_math": False,  # Labels are the user's.
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "figure.constrained_layout.h_pad": 0.08,
    "pdf.fonttype": 42,
    "svg.hashsalt": "twolevel",
}
_METADATA: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_PANEL_INCHES = (3.5, 2.8)
_MOST_COLUMNS = 4
_MOST_MARKED = 10
_LEAST_GAP = 0.11
_LABEL_STYLE: Any = {
    "textcoords": "offset points",
    "fontsize": 6,
    "ha": "center",
    "va": "center",
    "in_layout": False,
    "arrowprops": {"arrowstyle": "-", "color": "#999999", "lw": 0.4, "shrinkA": 0, "shrinkB": 2},
}
# Places for a point's label, in points, the nearest first.
_LABEL_OFFSETS = [
    (reach * x, reach * y)
    for reach in (1, 1.8, 2.7, 3.8)
    for x, y in ((14, 0), (-14, 0), (0, 8), (0, -8), (12, 7), (-12, 7), (12, -7), (-12, -7))
]


class Point(NamedTuple):
    family: str  # Of panels.
    panel: str
    series: str
    x: float
    y: float
    low: float
    high: float
    label: str = ""


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    x_label: str  # If empty, each panel's is its family.
    y_label: str
    points: list[Point]
    joined: bool = True
    log_x: bool = True
    log_y: bool = True
    note: str = ""
    guide: str = ""  # A series that is drawn as a dashed line, with no markers.


def _short(value: float, _: object = None) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M")):
        if value >= size:
            return f"{value / size:.3g} {suffix}"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _spaced(values: list[float], logarithmic: bool) -> list[float]:
    """The distinct values, less those whose labels would touch the next one's."""
    places = {value: math.log(value) if logarithmic else value for value in values}
    gap, kept = _LEAST_GAP * (max(places.values()) - min(places.values())), [max(places)]
    for value in sorted(places, reverse=True)[1:]:
        if places[kept[-1]] - places[value] >= gap:
            kept.append(value)
    return kept


def _mark(axis: Any, values: list[float], logarithmic: bool, exactly: bool) -> None:
    decades = math.log10(max(values) / min(values)) if logarithmic else 0
    if exactly and len(set(values)) <= _MOST_MARKED:
        axis.set_ticks(_spaced(values, logarithmic))
    elif decades > 0.5:
        subs = (1, 2, 3, 5, 7) if decades < 1.1 else (1, 2, 5) if decades < 2.2 else (1,)
        axis.set_major_locator(LogLocator(subs=subs, numticks=12))
    else:
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(_short))
    axis.set_minor_locator(NullLocator())


def _draw_panel(
    axes: Any, plot: Plot, points: list[Point], in_line: list[Point], order: list[str]
) -> dict[str, Any]:
    """`in_line` are the points of all panels on its line, which share their vertical axis."""
    handles = {}
    for series, own in grouped(points, lambda point: point.series).items():
        number = order.index(series)
        *_, x, y, low, high, labels = zip(*sorted(set(own)), strict=True)
        colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]
        line = "none" if not plot.joined else "-" if number < len(_COLOURS) else "--"
        size, layer = (4 if plot.joined else 6), 3 - number / len(order)
        if series == plot.guide:
            colour, marker, line = _GUIDE_COLOUR, "", "--"
        style = {"color": colour, "linewidth": 1.3, "zorder": layer}
        (handles[series],) = axes.plot(x, y, marker=marker, ms=size, linestyle=line, **style)
        axes.vlines(x, low, high, **style)
        for label, *place in zip(labels, x, y, strict=True):
            if label:
                axes.annotate(label, place, (0, 0), color=colour, **_LABEL_STYLE)
    axes.set_xscale("log" if plot.log_x else "linear")
    axes.set_yscale("log" if plot.log_y else "linear")
    if any(point.label for point in points):
        axes.margins(0.15, 0.1)
    if not plot.log_y:
        axes.set_ylim(0, 1.1 * max(point.high for point in in_line))
    _mark(axes.xaxis, [point.x for point in points], plot.log_x, plot.joined)
    _mark(axes.yaxis, [y for point in in_line for y in (point.low, point.high)], plot.log_y, False)
    return handles


def _places(families: list[str]) -> list[tuple[int, int]]:
    """A line and a column for each panel. Small families get a line each."""
    members = list(grouped(range(len(families)), families.__getitem__).values())
    if len(members) > 1 and 2 < max(map(len, members)) <= _MOST_COLUMNS:
        found = {n: (line, at) for line, own in enumerate(members) for at, n in enumerate(own)}
        return [found[number] for number in range(len(families))]
    columns = 2 if len(families) == 4 else 3 if len(families) % 4 else _MOST_COLUMNS
    return [divmod(number, columns) for number in range(len(families))]


def _draw(plot: Plot) -> Figure:
    panels = grouped(plot.points, lambda point: (point.family, point.panel))
    order = list(grouped(plot.points, lambda point: point.series))
    order.sort(key=lambda series: series == plot.guide)
    places = _places([points[0].family for points in panels.values()])
    lines, columns = (max(each) + 1 for each in zip(*places, strict=True))
    width = _PANEL_INCHES[0] * max(columns, 1.5)
    legend_columns = max(int(width / (0.6 + 0.07 * max(map(len, order)))), 1)
    height = _PANEL_INCHES[1] * lines + 0.22 * math.ceil(len(order) / legend_columns)
    figure: Any = Figure((width, height), layout="constrained")
    handles: dict[str, Any] = {}
    first: dict[int, Any] = {}
    for (line, column), ((_, title), points) in zip(places, panels.items(), strict=True):
        axes = figure.add_subplot(
            lines, columns, line * columns + column + 1, sharey=first.get(line)
        )
        first.setdefault(line, axes)
        beside = (each for (at, _), each in zip(places, panels.values(), strict=True) if at == line)
        handles |= _draw_panel(
            axes, plot, points, [point for each in beside for point in each], order
        )
        axes.set_title(textwrap.fill(title, 44))
        axes.set_xlabel("" if (line + 1, column) in places else plot.x_label)
        if not plot.x_label:
            axes.set_xlabel(points[0].family)
        axes.set_ylabel("" if column else plot.y_label)
    legend = figure.legend(
        [handles[series] for series in order],
        # A label that starts with "_" would be left out.
        [f" {series}" for series in order],
        loc="outside lower center",
        ncols=legend_columns,
    )
    legend.set_frame_on(False)
    return figure


def _spread_labels(axes: Any) -> None:
    """Give each label the nearest place at which it covers least."""
    markers = [xy for line in axes.lines for xy in axes.transData.transform(line.get_xydata())]
    taken = [Bbox([xy, xy]).padded(4) for xy in markers]
    for label in axes.texts:
        # Its text alone, which is still centred on its point.
        box, scale = Text.get_window_extent(label), axes.figure.dpi / 72
        boxes = {(x, y): box.translated(scale * x, scale * y) for x, y in _LABEL_OFFSETS}
        costs = {
            offset: box.count_overlaps(taken) + 2 * (axes.bbox.count_contains(box.corners()) < 4)
            for offset, box in boxes.items()
        }
        label.xyann = min(costs, key=costs.__getitem__)
        taken.append(boxes[label.xyann])


def render(plot: Plot, formats: Sequence[str] = FORMATS) -> dict[str, bytes]:
    files = {}
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _draw(plot)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # Laying out once is enough.
        for axes in figure.axes:
            _spread_labels(axes)
        for format in formats:
            file = io.BytesIO()
            figure.savefig(file, format=format, dpi=150, metadata=_METADATA[format])
            files[format] = file.getvalue()
    return files
