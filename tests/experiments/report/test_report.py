import base64
import csv
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from experiments.cli import run_command
from experiments.config.reading import find_config
from experiments.report import theorem, time_tables, write_report
from experiments.report.latex import as_latex, latex_text
from experiments.report.manual import Manual
from experiments.report.plot import Plot, Point, _draw, render
from experiments.report.plots import plots_of
from experiments.report.ratios import ratio_of
from experiments.report.remeasuring import chosen_jobs
from experiments.report.table import Table, figure
from twolevel import __version__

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

    latex = Path("out/tables/count.tex").read_text("utf-8")
    assert "ns a pattern symbol" in latex and r"\frac" not in latex and r"\$" in latex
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


def test_latex_tables_fit_the_page(tmp_path):
    header = ["data", "contender", *(f"{n:,}: µs a pattern" for n in range(1000, 1012))]
    figures = ["≈1.23 (0.98–1,200)"] * 12
    rows = [
        [f"{HOSTILE} {n // 9}" * 3, "a" * (n % 40) + " csa / move", *figures] for n in range(100)
    ]
    latex = as_latex(Table("wide", HOSTILE, "The note, in µs.", header, rows, 2))
    assert latex.count("1.23") == 1200 and r"The note, in $\mu$s." in latex
    tabulars = re.findall(r"\\begin\{tabular\}\{p\{\d+pt\}(r+)\}(.*?)\\end", latex, re.S)
    assert tabulars and all(len(r) <= 3 and body.count("\n") < 55 for r, body in tabulars)
    if shutil.which("pdflatex"):
        page = rf"\documentclass{{article}}\begin{{document}}{latex}\end{{document}}"
        (tmp_path / "page.tex").write_text(page, "utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "page.tex"]
        assert b"Overfull" not in subprocess.check_output(command)


def test_noise_is_seldom_called_a_win_and_a_real_difference_is():
    random = np.random.default_rng(0)

    def wins(factor, repeats):
        drift = random.lognormal(0, 0.5, (400, 1, repeats))
        times = drift * random.lognormal(0, 0.1, (400, 2, repeats))
        ratios = [ratio_of({"seconds": factor * a}, {"seconds": b}) for a, b in times]
        return np.mean([ratio.decided for ratio in ratios])

    assert max(wins(1, repeats) for repeats in (2, 3, 5, 9, 40)) < 0.025
    assert wins(1.5, 9) > 0.95 and wins(100, 1) == 0


@pytest.fixture
def timed_rows(run):
    """Real rows with chosen times: a list for each contender, by length. None takes a step at 5."""
    rows = run(
        "control = true\nbackends = ['fast-rlcsa', 'rlcsa', 'text']\n"
        "parser = {window = 6, modulus = 4}\n"
        "workload = {length = [5, 200, 300, 400, 500], symbols = 1000}"
    )
    times = {"fast-rlcsa": [1, 20, 10, 5, 2], "rlcsa": [2, 5, 5, 5, 20], "text": [10] * 5}
    for row in rows:
        time = times[row["backend"]][row["length"] // 100 - (row["length"] > 5)]
        row["seconds"] = [time, 1.5 * time]
    return rows


def test_ratios_and_the_length_from_which_two_levels_pay(timed_rows):
    ratios = time_tables.ratios("count", timed_rows).compact()
    assert ratios.header == ["A / B", "B's size", "5", "200", "300", "400", "500"]
    fast, _, text = (row["index_bytes"] for row in timed_rows[:3])
    assert ratios.rows[1][1] == f"{fast / text:.2f}"
    assert [[row[0], *row[2:5]] for row in ratios.rows] == [
        ["rlcsa / fast-rlcsa", "no step", "0.25 (0.24–0.26)", "0.50 (0.49–0.52)"],
        ["text / fast-rlcsa", "no step", "0.50 (0.49–0.52)", "≈1.00 (0.97–1.03)"],
        ["fast-rlcsa (control) / fast-rlcsa", *["≈1.00 (0.97–1.03)"] * 3],
    ]
    table = time_tables.break_even(timed_rows).compact()
    assert (table.header, table.rows) == (["fast-rlcsa", "rlcsa"], [["300–400", "never"]])
    shorter = [row for row in timed_rows if row["length"] < 500]
    assert time_tables.break_even(shorter).compact().rows == [["300–400", "200"]]
    cells = time_tables.times("count", timed_rows).compact().rows[0]
    assert [cell.startswith("†") for cell in cells[2:]] == [True] + [False] * 4
    timed_rows[-1]["seconds"] = [4, 6]
    assert "control won or lost in 1 of 5" in write_report(timed_rows, Path("out"))


def test_the_manual_takes_its_tables_and_plots_from_the_results(timed_rows, capsys):
    Path("out/results.jsonl").write_text("".join(json.dumps(row) + "\n" for row in timed_rows))
    table = (
        "<!-- table\nresults = 'out'\nwhere = {length = [5, 300, 500], backend = ['rlcsa']}\n"
        "against = {backend = 'text'}\nrows = {backend = '`{backend}`'}\n"
        "first = {queries = '{queries}'}\ncolumns = '{length}'\ncell = '{speed}'\n-->\n"
    )
    plot = "<!-- plot\nresults = 'out'\nplot = 'time-by-length'\nfile = 'a.png'\n-->\n"
    Path("docs").mkdir()
    page = Path("docs/page.md")
    page.write_text(f"Before.\n{table}old\n<!-- end -->\n{plot}<!-- end -->\nAfter.\n")
    assert run_command(["docs", "out"]) == 0
    made = "| backend | queries | 5 | 300 | 500 |\n|---|--:|--:|--:|--:|\n"
    made += "| `rlcsa` | 200 | no step | 2.00 | 0.50 |\n"
    assert page.read_text().startswith(f"Before.\n{table}{made}\n<!-- end -->\n{plot}![")
    assert Path("docs/a.png").read_bytes().startswith(b"\x89PNG")
    page.write_text(page.read_text().replace("columns = '{length}'", "columns = 'all'"))
    assert run_command(["docs"]) == 1
    assert "page.md, line 2: several results fit one cell" in capsys.readouterr().err
    Path("docs/results/out.jsonl.xz").unlink()
    assert run_command(["docs"]) == 1 and made not in page.read_text()
    assert "`twolevel-experiments remeasure out` fills it in" in page.read_text()
    assert "lacks out.jsonl.xz" in capsys.readouterr().err


def test_the_manual_shows_its_kept_results():
    docs = Path(__file__).parents[3] / "docs"
    manual = Manual(docs)
    for page in manual.pages():
        assert manual.filled(page) == page.read_text("utf-8"), "run `twolevel-experiments docs`"
    jobs = chosen_jobs(manual, [])
    for job in jobs:
        kind, name, *_ = job.command.split()
        assert kind != "run" or find_config(name)
        assert kind != "benchmark" or run_command([kind, name, "--help"]) == 0
    stored = {path.name.removesuffix(".jsonl.xz") for path in docs.glob("results/*")}
    assert stored <= {job.name for job in jobs}, "delete the results that no page shows"


def test_every_kept_result_names_the_commit_that_made_it():
    manual = Manual(Path(__file__).parents[3] / "docs")
    for path in manual.folder.glob("results/*"):
        origins = manual.origins(path.name.removesuffix(".jsonl.xz"))
        assert origins and all(re.search(r"commit [0-9a-f]{7,},", each) for each in origins), path


def test_prose_takes_its_figures_from_the_results(timed_rows, capsys):
    Path("out/results.jsonl").write_text("".join(json.dumps(row) + "\n" for row in timed_rows))
    Path("docs").mkdir()
    printed = "| data | s |\n|---|--:|\n| a | 1,200 |\n| a | 9.5 |\n| b | 2 |\n"
    Manual(Path("docs")).keep_printed("timed.md", printed.encode())
    summary = (
        "<!-- summary\ntext = 'It is {speed} times as fast, and takes {a} s or {b} s.'\n[values]\n"
        "speed = {results = 'out', field = 'speed', against = {backend = 'text'},"
        " where = {backend = 'rlcsa', length = [200, 300, 500]}}\n"
        "a = {file = 'timed.md', column = 's', row = '| a '}\n"
        "b = {file = 'timed.md', column = 's', row = '| b '}\n-->\n<!-- end -->\n"
    )
    page, readme = Path("docs/page.md"), Path("README.md")
    page.write_text(summary)
    readme.write_text("<!-- summary\npage = 'page.md'\n-->\n<!-- end -->\n")
    assert run_command(["docs", "out"]) == 0
    for each in (page, readme):
        assert (
            "\nIt is 0.50 to 2.00 times as fast, and takes 9.5 to 1,200 s or 2 s."
            in each.read_text()
        )
    page.write_text(summary.replace("'| b '", "'| c '"))
    assert run_command(["docs"]) == 1
    assert "no result fits one of its values" in capsys.readouterr().err


def test_one_command_measures_a_page_again(write_config, capsys, monkeypatch):
    monkeypatch.setattr("experiments.peers.stpd.Stpd.programs", ("no-such-program",))
    write_config("workload = {length = 20, symbols = 400}").rename("tiny")
    write_config("peers = 'stpd'\nworkload = {query = 'locate', length = 20}").rename("rival")
    blocks = [
        "table\nresults = 'tiny'\nrows = {queries = '{queries}'}",
        "table\nresults = 'rival'\nrows = {queries = '{queries}'}",
        "printed\nfile = 'version.txt'\ncommand = '--version'",
        "printed\nfile = 'unset.txt'\ncommand = 'layouts $NO_SUCH_FOLDER/a.fa'",
        "sources",
    ]
    Path("docs").mkdir()
    page = Path("docs/page.md")
    page.write_text("".join(f"<!-- {block}\n-->\nstale\n<!-- end -->\n" for block in blocks))
    assert run_command(["remeasure", "tiny", "versoin.txt"]) == 1
    assert "the nearest is 'version.txt'" in capsys.readouterr().err
    assert not Path("results").exists()

    assert run_command(["remeasure", "page.md"]) == 1
    said, text = capsys.readouterr().err, page.read_text()
    assert "set $NO_SUCH_FOLDER" in said and "keep their old results: rival, unset.txt" in said
    assert "stale" not in text and "| 20 |" in text
    assert f"```text\ntwolevel-experiments {__version__}\n```" in text
    assert re.search(rf"\| `tiny`, `version.txt` \| measured on .* by version {__version__}", text)
    assert "| `rival`, `unset.txt` | not measured yet |" in text


def test_results_name_their_commit_and_a_report_says_when_it_mixes_code(run, tmp_path):
    rows = run("workload = {length = [20, 30], symbols = 400}")
    root = Path(__file__).parents[3]
    if (root / ".git").exists():
        head = subprocess.check_output(["git", "-C", root, "rev-parse", "HEAD"], text=True)
        assert head.startswith(rows[0]["commit"].removesuffix("-dirty"))
    rows[0]["commit"] = "1234abc"
    assert "mix versions" not in write_report(rows, tmp_path)
    rows[0]["code_checksum"] = "other"
    assert f"1 cells from version {__version__}, commit 1234abc" in write_report(rows, tmp_path)
    assert "mix versions" in (tmp_path / "report.html").read_text("utf-8")


def test_the_papers_own_comparison(run):
    rows = run(
        "backends = ['literal-fast-rlcsa', 'literal-rlcsa']\n"
        "data = {simulate = {genomes = [2, 3, 4], length = 500}}\n"
        "workload = {query = 'step', length = 2, symbols = 8}"
    )
    for row, seconds in zip(rows, [1, 2, 1, 1, 2, 1], strict=True):
        row["seconds"] = [seconds] * 2
    speeds = [line[-1] for line in theorem.table(rows).rows]
    assert speeds == ["2.00 (1.94–2.06)", "≈1.00 (0.97–1.03)", "0.50 (0.49–0.52)"]
    (answer,) = theorem.answers(rows)
    assert re.search("wins on .*=2; it ties on .*=3; it loses on .*=4", answer)


def test_any_field_of_a_simulation_is_swept(run):
    shape = "genomes = [2, 3], length = [300, 400], mutation_rate = [0, 0.1]"
    rows = run(f"data = {{simulate = {{{shape}}}}}\nworkload = {{length = 20, symbols = 100}}")
    assert len({row["data"] for row in rows}) == len({row["data_checksum"] for row in rows}) == 8
    assert rows[0]["data"] == "simulated, genomes=2, length=300, mutation_rate=0.0"
    assert [row["data_symbols"] for row in rows[::2]] == [600, 800, 900, 1200]
    plots = {plot.name: plot for plot in plots_of(rows)}
    points = plots["time-by-simulated-mutation-rate"].points
    assert {point.x for point in points} == {0, 0.1} and len({p.panel for p in points}) == 4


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
    assert {point.label for point in plots["space-time"].points} == {f"8/{n}" for n in range(4, 9)}
    assert render(plots["space-time"], ["svg"])["svg"].count(b"<!-- 8/4 -->") == 4
    ranking = time_tables.settings_ranking(rows)
    assert len(ranking.rows) == 10
    assert min(float(cell) for row in ranking.rows for cell in row[ranking.labels :]) >= 1


def test_a_noisy_control_says_to_raise_the_repeats(run, tmp_path):
    rows = run("control = true\nworkload = { length = 20, symbols = 400 }\n")
    for seconds, is_said in [([1.0, 1.0], False), ([1.0, 2.0], True)]:
        for row in rows:
            row["seconds"] = seconds if row["control"] else [1.0, 1.0]
        assert ("raise `repeats`" in write_report(rows, tmp_path)) == is_said


def test_panels_side_by_side_share_their_axis():
    points = [
        Point("", panel, "s", x, y, y, y) for panel, y in [("a", 1), ("b", 900)] for x in (1, 2)
    ]
    left, right = _draw(Plot("p", "", "x", "y", points)).axes
    assert left.get_ylim() == right.get_ylim() and left.get_ylim()[0] < 1
