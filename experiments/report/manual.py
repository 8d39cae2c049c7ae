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

import contextlib
import datetime
import lzma
import os
import re
import textwrap
import tomllib
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from experiments.environment import commit, machine, versions
from experiments.report import answers, leading_tables, time_tables
from experiments.report.fact_tables import code_of
from experiments.report.plot import render
from experiments.report.plots import plots_of
from experiments.report.ratios import NO_STEP, ratio_of, same_search
from experiments.report.table import Table, by, figure, grouped, length_in
from experiments.results import RESULTS_FILE, Row, completed, is_bad, read_rows
from twolevel.errors import InputError
from twolevel.storage.atomic_file import replacing

_KINDS = "table|plot|report|controls|printed|summary|sources"
_BLOCK = re.compile(rf"^(<!-- ({_KINDS})\n(.*?)^-->\n).*?^(?=<!-- end -->)", re.M | re.S)
_ORIGIN = re.compile(r"<!-- (.*) -->\n")
_LINE_WIDTH = 100
_FIELD = re.compile(r"\{(\w+)\}")
_NUMBER = re.compile(r"\d[\d,]*(\.\d+)?")
_SUFFIX = ".jsonl.xz"


def is_printed(name: str) -> bool:
    """Whether it names the file with a command's output, and not a config."""
    return "." in name


def _origin(row: Row) -> str:
    libraries = f"Python {row['versions']['python']} and numba {row['versions']['numba']}"
    where = f"{libraries} on {row['cores']} cores of {row['cpu']}"
    return f"measured on {row['started'][:10]} by {code_of(row)}, with {where}"


def _is_wrong_peer(row: Row) -> bool:
    """That is a result too, and measuring again would not change it."""
    return bool(row["peer"]) and row["status"] == "mismatch"


@contextlib.contextmanager
def _naming_line(page: Path, found: re.Match[str]) -> Iterator[None]:
    try:
        yield
    except (tomllib.TOMLDecodeError, KeyError, InputError) as error:
        cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
        line = found.string.count("\n", 0, found.start()) + 1
        raise InputError(f"{page}, line {line}: {cause}") from None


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
        "mb_without_samples": row.get("samples_bytes")
        and (row["index_bytes"] - row["samples_bytes"]) / 1e6,
        "over_bound": bound and row["bits_per_run"] / bound,
        "added_percent": row.get("runs_added") and 100 * row["runs_added"] / row["runs"],
    }


def _with_ratios(rows: list[Row], against: dict[str, Any]) -> Iterator[Row]:
    """`speed`, `time` and `size` over those of the fastest cell of the comparison that fits."""
    for same in grouped(rows, by("comparison")).values():
        references = sorted((row for row in same if _fits(row, against)), key=by("median_seconds"))
        for row in same:
            if not references:
                yield row
            elif row is references[0]:
                yield row | {"speed": "1", "time": "1", "size": "1"}
            elif same_search(row, references[0]):
                yield row | {"speed": NO_STEP, "time": NO_STEP}
            else:
                speed, time = ratio_of(references[0], row), ratio_of(row, references[0])
                own, other = row.get("index_bytes"), references[0].get("index_bytes")
                size = own / other if own and other else None
                yield row | {"speed": speed.brief, "time": time.brief, "size": size}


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
    header, *body = ("| " + " | ".join(line) + " |\n" for line in lines)
    return "".join([header, "|---" * len(labels) + "|--:" * len([*first, *columns]) + "|\n", *body])


def _column(printed: str, heading: str, row: str) -> Iterator[str]:
    """The cells under this heading in Markdown tables, of the lines that hold `row`."""
    for table in re.findall(r"(?:^\|.*\n)+", printed, re.M):
        header, _, *body = table.splitlines()
        headings = [each.strip() for each in header.split("|")]
        if heading in headings:
            yield from (line.split("|")[headings.index(heading)] for line in body if row in line)


def _range_of(cells: list[str]) -> str:
    """From the least to the greatest of the numbers that they start with."""
    numbers = [found[0] for found in map(_NUMBER.search, cells) if found]
    if not numbers:
        raise InputError("no result fits one of its values")
    numbers.sort(key=lambda number: float(number.replace(",", "")))
    return " to ".join(dict.fromkeys([numbers[0], numbers[-1]]))


def _markdown(table: Table) -> str:
    lines = [table.header, *table.shown_rows()]
    header, *body = ("| " + " | ".join(map(_text, line)) + " |\n" for line in lines)
    rule = "|---" * table.labels + "|--:" * (len(table.header) - table.labels) + "|\n"
    return "".join([_paragraph(table.note), "\n", header, rule, *body, "\n"])


def _paragraph(text: str) -> str:
    return textwrap.fill(text, _LINE_WIDTH, break_on_hyphens=False) + "\n"


class Block(NamedTuple):
    """What one comment asks for."""

    kind: str
    request: dict[str, Any]

    @property
    def names(self) -> list[str]:
        """Those of the configs or of the printed files that it shows."""
        if self.kind == "summary":
            values = self.request.get("values", {}).values()
            return [value.get("results") or value["file"] for value in values]
        names = self.request.get("file" if self.kind == "printed" else "results", [])
        return [names] if isinstance(names, str) else names


class Manual:
    def __init__(self, folder: Path) -> None:
        self.folder, self._rows = folder, dict[str, list[Row]]()
        self._wrong_peers: dict[str, list[Row]] = {}
        self.missing: set[str] = set()  # Files that a page asks for.

    def _store(self, name: str, content: bytes) -> None:
        (self.folder / "results").mkdir(exist_ok=True)
        with replacing(self.folder / "results" / name) as file:
            file.write(content)

    def keep(self, results: Path) -> None:
        """Copy in the results of a run. The folder's name is that of its config."""
        rows = read_rows(results / RESULTS_FILE)
        if not rows or any(is_bad(row) and not _is_wrong_peer(row) for row in rows):
            raise InputError(f"{results} holds no result, or cells that failed")
        content = lzma.compress((results / RESULTS_FILE).read_bytes())
        self._store(results.resolve().name + _SUFFIX, content)
        self._rows.clear()

    def keep_printed(self, name: str, output: bytes) -> None:
        """Under a first line that says which code printed it."""
        today = datetime.datetime.now(datetime.UTC).isoformat()
        origin = _origin({"started": today, "versions": versions(), "commit": commit()} | machine())
        self._store(name, f"<!-- {origin} -->\n".encode() + output)

    def rows(self, name: str) -> list[Row]:
        if name not in self._rows:
            rows = list(map(completed, read_rows(self.folder / "results" / (name + _SUFFIX))))
            self._wrong_peers[name] = list(filter(_is_wrong_peer, rows))
            self._rows[name] = [row | _derived(row) for row in rows if row["status"] == "ok"]
        return self._rows[name]

    def _chosen(self, request: dict[str, Any]) -> list[Row]:
        where = request.get("where", {})
        return [row for row in self.rows(request["results"]) if _fits(row, where)]

    def _cells(self, request: dict[str, Any]) -> list[Row]:
        """Without the controls, and with any ratios that are asked for."""
        rows = [row for row in self.rows(request["results"]) if not row["control"]]
        if "against" in request:
            rows = list(_with_ratios(rows, request["against"]))
        rows = [row for row in rows if _fits(row, request.get("where", {}))]
        if not rows:
            raise InputError("no result fits it")
        return rows

    def _value(self, request: dict[str, Any]) -> str:
        if "file" in request:
            _, text = self._read_printed(request["file"])
            return _range_of(list(_column(text, request["column"], request.get("row", ""))))
        return _range_of([_text(row.get(request["field"])) for row in self._cells(request)])

    def _summary(self, request: dict[str, Any]) -> str:
        """Prose with figures in it. One that names a `page` repeats that page's first."""
        if "page" in request:
            blocks = self.blocks(self.folder / request["page"])
            request = next(block.request for block in blocks if block.kind == "summary")
        values = {name: self._value(value) for name, value in request["values"].items()}
        return f"{request['text'].strip().format_map(values)}\n\n"

    def _plot(self, request: dict[str, Any], page: Path, draw: bool) -> str:
        plots = plots_of(self._chosen(request))
        plot = next((plot for plot in plots if plot.name == request["plot"]), None)
        if plot is None:
            raise InputError(f"these results give no plot {request['plot']!r}")
        if draw:
            with replacing(self.folder / request["file"]) as file:
                file.write(render(plot, ["png"])["png"])
        link = Path(os.path.relpath(self.folder / request["file"], page.parent)).as_posix()
        return f"![{plot.caption}]({link})\n" + f"\n{_paragraph(plot.note)}" * bool(plot.note)

    def _report(self, request: dict[str, Any]) -> str:
        """The answers that lead a report, or one of the tables behind them."""
        rows = self._chosen(request)
        if "table" not in request:
            return "\n".join(map(_paragraph, answers(rows)))
        for table in leading_tables(rows):
            if table.name == request["table"]:
                return _markdown(table)
        raise InputError(f"these results give no table {request['table']!r}")

    def _controls(self, names: list[str]) -> str:
        ratios = [ratio for name in names for ratio in time_tables.control_ratios(self.rows(name))]
        wins, values = sum(ratio.decided for ratio in ratios), [ratio.value for ratio in ratios]
        return (
            f"The same-code control gave ratios from {min(values):.2f} to {max(values):.2f}, and"
            f" won or lost in {wins} of {len(ratios)} comparisons.\n"
        )

    def _read_printed(self, name: str) -> tuple[str, str]:
        """Where it comes from, and the text."""
        text = (self.folder / "results" / name).read_text("utf-8")
        origin = _ORIGIN.match(text)
        return (origin[1], text[origin.end() :]) if origin else ("of unknown origin", text)

    def _printed(self, name: str) -> str:
        """What a command printed: as it is if that was Markdown, and else as a block of code."""
        text = self._read_printed(name)[1].strip("\n")
        return f"{text}\n\n" if name.endswith(".md") else f"```text\n{text}\n```\n"

    def origins(self, name: str) -> set[str]:
        """When, on what and by which code a stored result was measured."""
        if is_printed(name):
            return {self._read_printed(name)[0]}
        return set(map(_origin, self.rows(name)))

    def _sources(self, page: Path) -> str:
        names = dict.fromkeys(name for block in self.blocks(page) for name in block.names)
        pairs = []
        for name in names:
            try:
                pairs += [(origin, f"`{name}`") for origin in sorted(self.origins(name))]
            except FileNotFoundError:
                pairs.append(("not measured yet", f"`{name}`"))
        lines = [
            f"| {', '.join(name for _, name in same)} | {origin} |\n"
            for origin, same in grouped(pairs, lambda pair: pair[0]).items()
        ]
        left_out = [
            f"{row['contender']} gave other answers to {row['workload']} on {row['data']}, so that"
            " time is left out.\n\n"
            for name in names
            for row in self._wrong_peers.get(name, [])
        ]
        return "".join(["| results | were |\n|---|---|\n", *lines, "\n", *left_out])

    def _content(self, block: Block, page: Path, draw: bool) -> str:
        request = block.request
        match block.kind:
            case "controls":
                return self._controls(request["results"])
            case "printed":
                return self._printed(request["file"])
            case "plot":
                return self._plot(request, page, draw)
            case "report":
                return self._report(request)
            case "sources":
                return self._sources(page)
            case "summary":
                return self._summary(request)
        return _table(self._cells(request), request) + "\n"

    def blocks(self, page: Path) -> Iterator[Block]:
        for found in _BLOCK.finditer(page.read_text("utf-8")):
            with _naming_line(page, found):
                yield Block(found[2], tomllib.loads(found[3]))

    def filled(self, page: Path, drawn: Container[str] | None = ()) -> str:
        """It also draws the plots of the configs in `drawn`, or of all for None."""

        def fill(found: re.Match[str]) -> str:
            with _naming_line(page, found):
                block = Block(found[2], tomllib.loads(found[3]))
                draw = drawn is None or any(name in drawn for name in block.names)
                try:
                    return found[1] + self._content(block, page, draw)
                except FileNotFoundError as error:
                    self.missing.add(name := Path(error.filename).name)
            command = f"twolevel-experiments remeasure {name.removesuffix(_SUFFIX)}"
            return f"{found[1]}This is not measured yet: `{command}` fills it in.\n"

        return _BLOCK.sub(fill, page.read_text("utf-8"))

    def pages(self) -> list[Path]:
        found = [*self.folder.rglob("*.md"), *self.folder.parent.glob("README.md")]
        return sorted(page for page in found if page.parent != self.folder / "results")

    def update(self, drawn: Container[str] | None = None) -> Iterator[Path]:
        """Gives the pages that changed."""
        for page in self.pages():
            if (text := self.filled(page, drawn)) != page.read_text("utf-8"):
                with replacing(page) as file:
                    file.write(text.encode())
                yield page
