"""Filling the manual's tables and plots from the raw results that are kept beside it.

A page asks for one in a comment, and the text up to the next `<!-- end -->` is replaced:

    <!-- table
    results = "backends"
    where = { query = "step", length = 16 }
    rows = { "parse of" = "{data}" }
    columns = "{contender}"
    cell = "{ns} ({bits_per_run})"
    -->
"""

import lzma
import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments.report import time_tables
from experiments.report.plot import render
from experiments.report.plots import plots_of
from experiments.report.ratios import NO_STEP, ratio_of, same_search
from experiments.report.table import by, figure, grouped, length_in
from experiments.results import RESULTS_FILE, Row, completed, is_bad, read_rows
from twolevel.errors import InputError
from twolevel.storage.atomic_file import replacing

_BLOCK = re.compile(
    r"^(<!-- (table|plot|controls|printed)\n(.*?)^-->\n).*?^(?=<!-- end -->)", re.M | re.S
)
_FIELD = re.compile(r"\{(\w+)\}")
_SUFFIX = ".jsonl.xz"


def _fits(row: Row, where: dict[str, Any]) -> bool:
    return all(row.get(k) in (v if isinstance(v, list) else [v]) for k, v in where.items())


def _derived(row: Row) -> dict[str, Any]:
    seconds = row["median_seconds"]
    hits = row["matches_found"]
    bound = row.get("bound_bits_per_run")
    return {
        "tool": row["contender"]
        if row["peer"]
        else row["contender"].replace("fast-rlcsa", "twolevel", 1),
        "source": time_tables.source_of(row),
        "queries_from": time_tables.source_of(row | {"both_strands": False, "length": None}),
        "ns": row["ns_per_symbol"],
        "s": seconds,
        "us_per_query": 1e6 * seconds / row["queries"],
        "ns_per_hit": 1e9 * seconds / hits if hits else None,
        "hits_per_query": hits / row["queries"],
        "mb": time_tables.megabytes(row),
        "peak_mb": time_tables.megabytes(row, "peak_bytes"),
        "over_bound": bound and row["bits_per_run"] / bound,
        "added_percent": row.get("runs_added") and 100 * row["runs_added"] / row["runs"],
    }


def _with_ratios(rows: list[Row], against: dict[str, Any]) -> Iterator[Row]:
    """`speed` and `time` of each cell over those of the fastest in its comparison that fits."""
    for same in grouped(rows, by("comparison")).values():
        references = sorted((row for row in same if _fits(row, against)), key=by("median_seconds"))
        for row in same:
            if not references:
                yield row
            elif row is references[0]:
                yield row | {"speed": "1", "time": "1"}
            elif same_search(row, references[0]):
                yield row | {"speed": NO_STEP, "time": NO_STEP}
            else:
                speed, time = ratio_of(references[0], row), ratio_of(row, references[0])
                yield row | {"speed": speed.brief, "time": time.brief}


def _text(value: Any) -> str:
    return value.replace("|", r"\|") if isinstance(value, str) else figure(value)


def _filled_in(template: str, rows: list[Row]) -> str:
    """From the first row that has all its fields."""
    for row in rows:
        values = {field: row.get(field) for field in _FIELD.findall(template)}
        if None not in values.values():
            return template.format_map({field: _text(value) for field, value in values.items()})
    return ""


def _table(rows: list[Row], request: dict[str, Any]) -> str:
    """`rows` and `first` map headings to templates; `columns` is the template of the others."""
    if "against" in request:
        rows = list(_with_ratios(rows, request["against"]))
    rows = [row for row in rows if _fits(row, request.get("where", {}))]
    labels, first = request["rows"], request.get("first", {})

    def names_of(row: Row) -> tuple[str, ...]:
        return tuple(_filled_in(template, [row]) for template in labels.values())

    def column_of(row: Row) -> str:
        return _filled_in(request["columns"], [row])

    columns = sorted(grouped(rows, column_of), key=length_in) if "columns" in request else []
    lines = [[*labels, *first, *columns]]
    above = ("",)
    for names, own in grouped(rows, names_of).items():
        cells = grouped(own, column_of) if columns else {}
        if any(len(same) > 1 for same in cells.values()):
            raise InputError(f"several results fit one cell of the row {', '.join(names)}")
        line = [names[0] * (names[0] != above[0]), *names[1:]]
        line += [_filled_in(template, own) for template in first.values()]
        lines.append(line + [_filled_in(request["cell"], cells.get(each, [])) for each in columns])
        above = names
    if not rows:
        raise InputError("no result fits it")
    header, *body = ("| " + " | ".join(line) + " |\n" for line in lines)
    return "".join([header, "|---" * len(labels) + "|--:" * len([*first, *columns]) + "|\n", *body])


class Manual:
    def __init__(self, folder: Path) -> None:
        self.folder, self._rows = folder, dict[str, list[Row]]()
        self.missing: set[str] = set()  # Files that a page asks for; its old text then stays.

    def keep(self, results: Path) -> None:
        """Copy in the results of a run. The folder's name is that of its config."""
        rows = read_rows(results / RESULTS_FILE)
        if not rows or any(map(is_bad, rows)):
            raise InputError(f"{results} holds no result, or cells that failed")
        (self.folder / "results").mkdir(exist_ok=True)
        with replacing(self.folder / "results" / (results.resolve().name + _SUFFIX)) as file:
            file.write(lzma.compress((results / RESULTS_FILE).read_bytes()))

    def rows(self, name: str) -> list[Row]:
        if name not in self._rows:
            rows = map(completed, read_rows(self.folder / "results" / (name + _SUFFIX)))
            self._rows[name] = [row | _derived(row) for row in rows if row["status"] == "ok"]
        return self._rows[name]

    def _plot(self, request: dict[str, Any], page: Path, draw: bool) -> str:
        rows = [
            row for row in self.rows(request["results"]) if _fits(row, request.get("where", {}))
        ]
        plot = next((plot for plot in plots_of(rows) if plot.name == request["plot"]), None)
        if plot is None:
            raise InputError(f"these results give no plot {request['plot']!r}")
        if draw:
            with replacing(self.folder / request["file"]) as file:
                file.write(render(plot, ["png"])["png"])
        link = Path(os.path.relpath(self.folder / request["file"], page.parent)).as_posix()
        return f"![{plot.caption}]({link})\n"

    def _controls(self, names: list[str]) -> str:
        ratios = [ratio for name in names for ratio in time_tables.control_ratios(self.rows(name))]
        wins, values = sum(ratio.decided for ratio in ratios), [ratio.value for ratio in ratios]
        return (
            f"The same-code control gave ratios from {min(values):.2f} to {max(values):.2f}, and"
            f" won or lost in {wins} of {len(ratios)} comparisons.\n"
        )

    def _printed(self, name: str) -> str:
        """What a command printed: as it is if that was Markdown, and else as a block of code."""
        text = (self.folder / "results" / name).read_text("utf-8").strip("\n")
        return f"{text}\n\n" if name.endswith(".md") else f"```text\n{text}\n```\n"

    def filled(self, page: Path, draw: bool = False) -> str:
        text = page.read_text("utf-8")

        def fill(block: re.Match[str]) -> str:
            comment, kind, source = block.groups()
            try:
                request = tomllib.loads(source)
                if kind == "controls":
                    return comment + self._controls(request["results"])
                if kind == "printed":
                    return comment + self._printed(request["file"])
                if kind == "plot":
                    return comment + self._plot(request, page, draw)
                cells = [row for row in self.rows(request["results"]) if not row["control"]]
                return comment + _table(cells, request) + "\n"
            except FileNotFoundError as error:
                self.missing.add(Path(error.filename).name)
                return block[0]
            except (tomllib.TOMLDecodeError, KeyError, InputError) as error:
                cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
                line = text.count("\n", 0, block.start()) + 1
                raise InputError(f"{page}, line {line}: {cause}") from None

        return _BLOCK.sub(fill, text)

    def pages(self) -> list[Path]:
        found = [*self.folder.rglob("*.md"), *self.folder.parent.glob("README.md")]
        return sorted(page for page in found if page.parent != self.folder / "results")

    def update(self) -> Iterator[Path]:
        """Gives the pages that changed."""
        for page in self.pages():
            if (text := self.filled(page, draw=True)) != page.read_text("utf-8"):
                with replacing(page) as file:
                    file.write(text.encode())
                yield page
