"""From raw results to a page, plots, LaTeX tables and a printed summary."""

import base64
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import jinja2

from experiments.report import bounds, fact_tables, theorem, time_tables
from experiments.report.latex import as_latex
from experiments.report.plot import FORMATS, render
from experiments.report.plots import plots_of
from experiments.report.table import Table, by, grouped
from experiments.results import Row, completed
from twolevel.storage.atomic_file import replacing

_WIDEST_INTERVAL = 1.25**2  # Its upper end over its lower.
_MOST_PRINTED_ROWS = 120
_SECTION = re.compile(r'<section id="([\w-]+)">')
_QUERIES = ("count", "step", "locate", "mems", "build")


def answers(rows: list[Row]) -> list[str]:
    """What the results say of the paper's claims, in sentences."""
    return [*bounds.answers(rows), *theorem.answers(rows)]


def leading_tables(rows: list[Row]) -> list[Table]:
    """Those behind the answers."""
    return _filled(*bounds.tables(rows), theorem.table(rows))


def _main_tables(rows: list[Row]) -> Iterator[Table]:
    yield time_tables.settings_ranking(rows)
    for query in _QUERIES:
        own = [row for row in rows if row["query"] == query]
        yield time_tables.times(query, own)
        yield time_tables.ratios(query, own)
        if query == "count":
            yield time_tables.break_even(own)
        if query == "mems":
            yield time_tables.mems_found(own)
            yield time_tables.mem_work(own)
    yield fact_tables.space(rows)


def _filled(*tables: Table) -> list[Table]:
    return [table.compact() for table in tables if table.rows]


def _write(path: Path, content: bytes | str) -> None:
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as file:
        file.write(content if isinstance(content, bytes) else content.encode(errors="replace"))


def _remove_outdated(folder: Path, page: str) -> None:
    """The plots and tables of the previous report that this one lacks; no file of the user's."""
    path = folder / "report.html"
    previous = path.read_text("utf-8", "replace") if path.is_file() else ""
    for name in set(_SECTION.findall(previous)) - set(_SECTION.findall(page)):
        plots = [f"plots/{name.removeprefix('plot-')}.{format}" for format in FORMATS]
        for file in plots if name.startswith("plot-") else [f"tables/{name}.tex"]:
            (folder / file).unlink(missing_ok=True)


def _verdict(rows: list[Row], good: list[Row]) -> str:
    sampled = sum(same[0]["checked_naively"] for same in grouped(good, by("comparison")).values())
    verdict = (
        f"{len(good):,} of {len(rows):,} cells ran, agreed with the others of their comparison, and"
        f" agreed with a naive search on a sample of {sampled:,} queries."
    )
    if controls := time_tables.control_ratios(good):
        wins = sum(ratio.decided for ratio in controls)
        verdict += f" The same-code control won or lost in {wins} of {len(controls)} comparisons."
    if wide := [ratio for ratio in controls if ratio.high > _WIDEST_INTERVAL * ratio.low]:
        verdict += (
            f" In {len(wide)} of them its interval is too wide to decide a difference of a quarter:"
            " raise `repeats` in the config, or use a quieter machine."
        )
    return verdict


def write_report(rows: list[Row], folder: Path) -> str:
    """Returns the summary."""
    rows = list(map(completed, rows))
    good = [row for row in rows if row["status"] == "ok"]
    problems = [table for table in [fact_tables.problems(rows)] if table.rows]
    leading = leading_tables(good)
    main = _filled(*_main_tables(good))
    details = _filled(fact_tables.inputs(good), *fact_tables.parts(good))
    for table in leading + main + details:
        _write(folder / "tables" / f"{table.name}.tex", as_latex(table))
    plots = []
    for plot in plots_of(good):
        files = render(plot)
        for format, content in files.items():
            _write(folder / "plots" / f"{plot.name}.{format}", content)
        plots.append((plot, base64.b64encode(files["svg"]).decode()))

    verdict = _verdict(rows, good)
    mixed = fact_tables.mixed_versions(good)
    source = Path(__file__).with_name("page.html").read_text("utf-8")
    page = jinja2.Template(source, autoescape=True).render(
        title=rows[0].get("experiment", folder.name),
        verdict=verdict,
        mixed=mixed,
        answers=answers(good),
        problems=problems,
        leading=leading,
        plots=plots,
        tables=main + details,
        provenance=fact_tables.provenance(rows),
    )
    _remove_outdated(folder, page)
    _write(folder / "report.html", page)

    printed = [
        table.as_text()
        if len(table.rows) <= _MOST_PRINTED_ROWS
        else f"{table.title}: {len(table.rows):,} rows, in the report\n"
        for table in main + leading
    ]
    printed += [textwrap.fill(each, 100) + "\n" for each in answers(good)]
    for table in problems:
        printed += ["{}: {} on {}, {}: {} ({} cells)".format(*row) for row in table.rows]
    return "\n".join([*printed, verdict, *filter(None, [mixed])])
