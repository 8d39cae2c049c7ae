"""Queries against genomes as a picture: a cell for each pair, and each query's shares beside it.

Few genomes are named. Many are sorted so that those with the same hits form blocks, and an even
sample of them fills the width. The shares and the numbers always count every genome.
"""

import io
import warnings
from typing import Any

import numpy as np

from twolevel.errors import InputError
from twolevel.queries.asking import Batch
from twolevel.queries.genomes.asking import distance_matrix
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime.messages import printable
from twolevel.runtime.resources import require_memory

_NAMED_GENOMES, _NAMED_QUERIES = 80, 400
_DRAWN_GENOMES, _DRAWN_QUERIES = 1200, 1200
_SORTING_QUERIES = 64
_LONGEST_NAME = 48

# In inches.
_CELL, _LINE, _SHARES_WIDTH, _GAP, _UNNAMED_SIZE = 0.3, 0.15, 1.6, 0.45, 9.0
_EXACT, _NO_HIT = "#9cc3dc", "#25232e"
_STYLE = {
    "font.size": 8,
    # Names are text: never formulas, and never outlines.
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}


def _label(name: str) -> str:
    text, half = printable(name), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"


def _even_sample(size: int, most: int) -> np.ndarray:
    taken = min(size, most)
    return (2 * np.arange(taken) + 1) * size // (2 * taken)


def _extent(count: int, named: bool) -> float:
    return max(count * _LINE, min(count * _CELL, 6.0)) if named else _UNNAMED_SIZE


class Picture:
    def __init__(self, genomes: tuple[str, ...], tolerance: Tolerance) -> None:
        self._genomes, self._tolerance = genomes, tolerance
        self._no_hit = tolerance.most + 1
        self._names: list[str] = []  # Of the first queries only.
        self._distances: list[np.ndarray] = []
        self._queries = 0

    def add(self, batch: Batch, queries: range, found: np.ndarray) -> None:
        genomes, self._queries = len(self._genomes), self._queries + len(queries)
        task = f"a plot of {self._queries:,} queries and {genomes:,} genomes"
        require_memory(self._queries * genomes, task, "plot fewer queries")
        self._names += map(batch.name, queries[: _NAMED_QUERIES - len(self._names)])
        self._distances.append(distance_matrix(queries, found, genomes, self._no_hit))

    def drawn(self, format: str) -> bytes:
        if not self._queries:
            raise InputError("there are no queries to plot")
        import matplotlib.style

        image = io.BytesIO()
        with (
            matplotlib.style.context(["default", _STYLE]),
            warnings.catch_warnings(record=True) as caught,
        ):
            self._figure().savefig(image, format=format, dpi=130, bbox_inches="tight")
        if format != "svg" and any("Glyph" in str(each.message) for each in caught):
            warnings.warn("the font lacks letters of some names; an svg keeps them", stacklevel=1)
        return image.getvalue()

    def _legend(self) -> dict[str, Any]:
        """The colour of each distance, and then of no hit."""
        from matplotlib import colormaps

        most = self._tolerance.most
        one, many = ("edit", "edits") if self._tolerance.edits else ("mismatch", "mismatches")
        shades = colormaps["YlOrRd"](np.linspace(0.25, min(0.3 * most + 0.05, 0.95), most))
        between = {f"{k} {many if k > 1 else one}": shade for k, shade in enumerate(shades, 1)}
        return {"exact" if most else "hit": _EXACT} | between | {"no hit, or unread (N)": _NO_HIT}

    def _figure(self) -> Any:
        from matplotlib.colors import ListedColormap
        from matplotlib.figure import Figure
        from matplotlib.patches import Patch

        width = _extent(len(self._genomes), len(self._genomes) <= _NAMED_GENOMES)
        height = _extent(self._queries, self._queries <= _NAMED_QUERIES)
        whole = width + _GAP + _SHARES_WIDTH
        figure, legend = Figure((whole, height)), self._legend()
        cells = figure.add_axes((0, 0, width / whole, 1))
        shares = figure.add_axes((1 - _SHARES_WIDTH / whole, 0, _SHARES_WIDTH / whole, 1))
        distances = np.concatenate(self._distances)[_even_sample(self._queries, _DRAWN_QUERIES)]
        totals = np.column_stack([(distances == each).sum(axis=1) for each in range(len(legend))])

        cells.imshow(
            distances[:, self._drawn_genomes(distances, totals)],
            extent=(0, len(self._genomes), self._queries, 0),
            cmap=ListedColormap(list(legend.values())),
            vmin=-0.5,
            vmax=self._no_hit + 0.5,
            aspect="auto",
            interpolation="nearest",
        )
        self._label_genomes(cells)
        self._draw_shares(shares, totals, list(legend.values()))
        self._label_queries(cells, shares, totals)
        figure.legend(
            handles=[Patch(color=colour, label=text) for text, colour in legend.items()],
            loc="lower left",
            bbox_to_anchor=(0, 1 + 0.45 / height),
            ncols=min(len(legend), 5),
            frameon=False,
            borderaxespad=0,
        )
        return figure

    def _drawn_genomes(self, distances: np.ndarray, totals: np.ndarray) -> np.ndarray:
        if len(self._genomes) <= _NAMED_GENOMES:
            return np.arange(len(self._genomes))
        # The query that divides the genomes most evenly decides first; lexsort wants it last.
        deciding = np.argsort(totals.max(axis=1), kind="stable")[:_SORTING_QUERIES]
        order = np.lexsort(distances[deciding[::-1]])
        return order[_even_sample(len(order), _DRAWN_GENOMES)]

    def _label_genomes(self, cells: Any) -> None:
        count = len(self._genomes)
        if count <= _NAMED_GENOMES:
            cells.set_xticks(np.arange(count) + 0.5, map(_label, self._genomes), rotation=90)
            cells.vlines(np.arange(1, count), 0, self._queries, "white", linewidth=0.6)
        else:
            cells.xaxis.set_major_formatter("{x:,.0f}")
            cells.tick_params(top=True, labeltop=True)
            cells.set_xlabel(f"{count:,} genomes, sorted so that those with the same hits adjoin")

    def _draw_shares(self, shares: Any, totals: np.ndarray, colours: list[Any]) -> None:
        edges = np.linspace(0, self._queries, len(totals) + 1)
        ends = 100 * np.cumsum(totals, axis=1) / len(self._genomes)
        for distance in reversed(range(len(colours))):
            style = {"color": colours[distance], "linewidth": 0, "fill": True}
            shares.stairs(ends[:, distance], edges, orientation="horizontal", **style)
        shares.set(xlim=(0, 100), ylim=(self._queries, 0), xticks=[0, 50, 100], yticks=[])
        shares.tick_params(top=True, labeltop=True)
        shares.set_xlabel("% of genomes")

    def _label_queries(self, cells: Any, shares: Any, totals: np.ndarray) -> None:
        if self._queries > _NAMED_QUERIES:
            cells.yaxis.set_major_formatter("{x:,.0f}")
            cells.set_ylabel(f"{self._queries:,} queries, in the order given")
            return
        middles = np.arange(self._queries) + 0.5
        cells.set_yticks(middles, map(_label, self._names))
        for middle, missed in zip(middles, totals[:, self._no_hit].tolist(), strict=True):
            shares.text(103, middle, f"{missed:,} with no hit" if missed else "", va="center")
        for axes in (cells, shares):
            axes.hlines(np.arange(1, self._queries), *axes.get_xlim(), "white", linewidth=0.6)
