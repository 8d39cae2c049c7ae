"""A page-wide drawing surface, in points from the top left, that gives the same bytes each time."""

import io
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.transforms import Affine2D

WIDTH = 468.0
MARGIN = 6.0
_POINTS_PER_INCH = 72
_PNG_DPI = 200
# Every glyph of DejaVu Sans Mono is this many ems wide, and capitals are centred this high.
_ADVANCE = 1233 / 2048
_MIDLINE = 0.365

INK, GREY, FAINT = "#1a1a1a", "#666666", "#b8b8b8"
GREEN, RED, BLUE, ORANGE = "#1b8a3a", "#d0262c", "#1f5fc4", "#e07b00"
PALE = {GREEN: "#d5efdb", RED: "#fbd9d9", BLUE: "#d6e4fa", ORANGE: "#fde3c0", GREY: "#ececec"}

# Dates would make each run's files differ.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
FORMATS = tuple(_METADATA)
# Hinting would move letters off the grid that marks are drawn on.
_STYLE = {"svg.hashsalt": "twolevel", "pdf.fonttype": 42, "text.hinting": "no_hinting"}


def fixed_style() -> AbstractContextManager[None]:
    """Draw and render under this, so that a user's matplotlibrc has no say."""
    return matplotlib.style.context(["default", _STYLE])


def advance(size: float) -> float:
    """The width of a letter of `Canvas.mono`."""
    return size * _ADVANCE


class Canvas:
    def __init__(self) -> None:
        self.figure = Figure()
        self._flip = Affine2D()
        self._transform = self._flip + self.figure.dpi_scale_trans

    def end_at(self, y: float) -> "Canvas":
        """Set the height, once all is drawn."""
        height, inch = y + MARGIN, 1 / _POINTS_PER_INCH
        self.figure.set_size_inches(WIDTH * inch, height * inch)
        self._flip.scale(1, -1).translate(0, height).scale(inch)
        return self

    def text(self, x: float, y: float, text: object, size: float = 8, **style: Any) -> None:
        """Verbatim, centred on `y`."""
        defaults: dict[str, Any] = {"color": INK, "parse_math": False, "transform": self._transform}
        self.figure.text(x, y + size * _MIDLINE, str(text), size=size, **defaults | style)

    def mono(self, x: float, y: float, text: object, size: float = 8, **style: Any) -> None:
        self.text(x, y, text, size, family="DejaVu Sans Mono", **style)

    def formula(self, x: float, y: float, text: str, size: float = 8, **style: Any) -> None:
        """With mathematics between dollars, so never for a user's text."""
        # A prime inside the dollars would come from a font that PDF embedding warns about.
        self.text(x, y, text.replace("'$", "$′"), size, parse_math=True, **style)

    def heading(self, y: float, text: str) -> None:
        self.text(MARGIN, y, text, 9, weight="bold")

    def box(
        self, x: float, y: float, width: float, height: float, fill: str, edge: str = "none"
    ) -> None:
        style: dict[str, Any] = {"facecolor": fill, "edgecolor": edge, "linewidth": 1}
        self.figure.add_artist(Rectangle((x, y), width, height, transform=self._transform, **style))

    def mark(self, x: float, y: float, letters: Iterable[int], size: float, fill: str) -> None:
        """Tint these letters, which are consecutive, of the `mono` text at (x, y)."""
        if places := list(letters):
            left, width = x + places[0] * advance(size), len(places) * advance(size)
            self.box(left, y - 0.56 * size, width, 1.12 * size, fill)

    def line(
        self, start: tuple[float, float], end: tuple[float, float], colour: str, width: float = 0.6
    ) -> None:
        xs, ys = zip(start, end, strict=True)
        style: dict[str, Any] = {"linewidth": width, "solid_capstyle": "butt", "zorder": 0.5}
        self.figure.add_artist(Line2D(xs, ys, color=colour, transform=self._transform, **style))

    def arrow(
        self, start: tuple[float, float], end: tuple[float, float], colour: str, width: float
    ) -> None:
        style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 6, "zorder": 1 + width}
        style |= {"shrinkA": 0, "shrinkB": 0, "color": colour, "linewidth": width}
        self.figure.add_artist(FancyArrowPatch(start, end, transform=self._transform, **style))

    def render(self, format: str) -> bytes:
        file = io.BytesIO()
        self.figure.savefig(file, format=format, dpi=_PNG_DPI, metadata=_METADATA[format])
        return file.getvalue()
