import base64
import csv
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

from experiments.cli import run_command
from experiments.report import time_tables, write_report
from experiments.report.plots import plots_of
from experiments.report.table import figure, latex_text

HOSTILE = r'=1+1 <script>x</script> $\frac & _50% "Génome" 株'


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_labels_stay_text(run, capsys):
    run(
        f"title = '{HOSTILE}'\nbackends = ['fast-rlcsa', 'text']\n"
        f"data = [{{name = '{HOSTILE}', simulate = {{length = 200}}}},"
        " {simulate = {length = 90}}]\n"
        "workload = {length = [10, 20], symbols = 400}"
    )
    assert run_command(["report", "out"]) == 0
    assert HOSTILE in capsys.readouterr().out
    page = Page(Path("out/report.html").read_text("utf-8"))
    assert "script" not in page.tags and HOSTILE in page.text
    images = [link for link in page.links if not link.startswith("#")]
    assert len(images) == len(list(Path("out/plots").glob("*.svg"))) >= 2
    for image in images:
        svg = base64.b64decode(image.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert not any("script" in node.tag for node in ElementTree.fromstring(svg).iter())
    assert Path("out/plots/time-by-length.pdf").read_bytes().startswith(b"%PDF")
    assert Path("out/plots/time-by-length.png").read_bytes().startswith(b"\x89PNG")

    lines = Path("out/tables/count.tex").read_text("utf-8").splitlines()
    assert {len(re.findall(r"(?<!\\)&", line)) for line in lines if line.endswith(r"\\")} == {4}
    with open("out/results.csv", newline="", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["data"] == "'" + HOSTILE


def test_a_new_report_removes_only_the_old_ones_files(run):
    write_report(run("workload = {length = [10, 20], symbols = 400}"), Path("out"))
    Path("out/plots/mine.png").touch()
    write_report(run("workload = {query = 'step', length = 2, symbols = 8}"), Path("out"))
    stems = {path.stem for path in Path("out").glob("*/*")}
    assert {"mine", "step"} <= stems and not {"time-by-length", "count"} & stems


def test_latex_escapes():
    assert latex_text(r"[a_b] $5\% é 株--") == (
        r"{[}a\_b] \$5\textbackslash{}\% é {[}U+682A]-{}-{}"
    )


def test_figures_have_three_digits():
    values = [0.012345, 9.996, 123.4, 12345.6, 7, 0.0, None]
    assert list(map(figure, values)) == ["0.0123", "10.0", "123", "12,346", "7", "0", ""]


@pytest.fixture
def timed_rows(run):
    """Real rows with chosen times: a list for each contender, by length."""
    rows = run(
        "backends = ['fast-rlcsa', 'rlcsa', 'text']\n"
        "workload = {length = [10, 20, 30, 40], symbols = 400}"
    )
    times = {"fast-rlcsa": [5, 20, 5, 2], "rlcsa": [5, 10, 5, 10], "text": [10, 10, 10, 10]}
    for row in rows:
        time = times[row["contender"]][row["length"] // 10 - 1]
        row |= {"median_seconds": time, "q1_seconds": time - 1, "q3_seconds": time + 1}
    return rows


def test_ratios_and_the_length_from_which_two_levels_pay(timed_rows):
    ratios = time_tables.ratios("count", timed_rows).compact()
    assert ratios.header == ["A / B", "B's size", "10", "20", "30", "40"]
    fast, _, text = (row["index_bytes"] for row in timed_rows[:3])
    assert ratios.rows[1][1] == f"{fast / text:.2f}"
    assert [[row[0], *row[2:]] for row in ratios.rows] == [
        ["rlcsa / fast-rlcsa", "≈1.00", "0.50", "≈1.00", "5.00"],
        ["text / fast-rlcsa", "2.00", "0.50", "2.00", "5.00"],
    ]
    table = time_tables.break_even(timed_rows).compact()
    assert (table.header, table.rows) == (["fast-rlcsa", "rlcsa"], [["30", "never"]])


def test_each_sweep_gets_its_plot(run):
    rows = run(
        "data = {simulate = {genomes = 4, length = 500}, records = [2, 4]}\n"
        "backends = {name = 'fast-rlcsa', d = [2, 3]}\nparser = {modulus = [4, 5, 6, 7, 8]}\n"
        "workload = [{length = [30, 60], symbols = 300}, {query = 'step', length = 2, symbols = 8}]"
    )
    plots = {plot.name: plot for plot in plots_of(rows)}
    for axis, values in {"length": {30, 60}, "modulus": {4, 5, 6, 7, 8}, "d": {2, 3}}.items():
        assert {point.x for point in plots[f"time-by-{axis}"].points} == values
    assert {point.x for point in plots["time-by-size"].points} == {r["data_symbols"] for r in rows}
    assert {"space-time", "size-by-modulus", "runs-of-symbols"} <= set(plots)
    ranking = time_tables.settings_ranking(rows)
    assert len(ranking.rows) == 10
    assert min(float(cell) for row in ranking.rows for cell in row[ranking.labels :]) >= 1
