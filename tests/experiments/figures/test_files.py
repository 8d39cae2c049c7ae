import html
import json
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.backends.backend_agg import FigureCanvasAgg

from experiments.figures import inputs, write_figures
from experiments.figures.canvas import Canvas, fixed_style
from experiments.figures.catalogue import example_plates
from experiments.figures.command import figures_command
from experiments.figures.example import Example
from twolevel import OptionError

ODD_TEXT = r"<b>$x_1$&\%{}<b>"


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_legible(canvas):
    figure = canvas.figure
    renderer = FigureCanvasAgg(figure).get_renderer()
    assert min(text.get_size() for text in figure.texts) >= 7
    boxes = np.array([text.get_window_extent(renderer).extents for text in figure.texts])
    starts, ends = boxes[:, :2], boxes[:, 2:]
    assert (starts >= 0).all()
    assert (ends <= figure.bbox.size).all()
    # Boxes include room for accents, which may be shared.
    shared = np.minimum(ends[:, None], ends) - np.maximum(starts[:, None], starts)
    clashes = np.argwhere(np.triu((shared > [0, 2]).all(axis=2), 1))
    assert not [(figure.texts[one], figure.texts[other]) for one, other in clashes]


def test_the_command_writes_everything(tmp_path, monkeypatch, caplog):
    render = Canvas.render

    def checked_render(canvas, format):
        if format == "png":
            assert_legible(canvas)
        return render(canvas, format)

    monkeypatch.setattr(Canvas, "render", checked_render)
    folder = tmp_path / "new" / "folder"
    result = CliRunner().invoke(figures_command, ["-o", str(folder)], catch_exceptions=False)
    assert (result.output, caplog.text) == (f"{folder / 'index.html'}\n", "")

    files = files_in(folder)
    expected = Path(__file__).with_name("paper_values.json").read_text()
    assert json.loads(files["values.json"]) == json.loads(expected)
    links = re.findall(r'(?:href|src)="([^"]*)"', files["index.html"].decode())
    assert set(links) == set(files) - {"index.html"}
    openings = {"pdf": b"%PDF", "svg": b"<?xml", "png": b"\x89PNG", "tex": rb"\begin{tabular}"}
    for suffix, opening in openings.items():
        names = sorted(name for name in files if name.endswith(suffix))
        assert [name[0] for name in names] == list("12345678")
        assert all(files[name].startswith(opening) for name in names)


def test_own_text_stays_text_and_gives_the_same_files_twice(tmp_path):
    write_figures(tmp_path / "one", ODD_TEXT, "$x_1$")
    with matplotlib.rc_context({"text.usetex": True, "font.family": "serif"}):
        write_figures(tmp_path / "two", ODD_TEXT + "#", "$x_1$")
    files = files_in(tmp_path / "one")
    assert files == files_in(tmp_path / "two")
    assert {name[0] for name in files if name.endswith("png")} == set("127")
    assert json.loads(files["values.json"])["small"]["text"] == ODD_TEXT + "#"
    page = files["index.html"].decode()
    assert "<b>" not in page
    assert ODD_TEXT in html.unescape(page)

    cells = re.findall(r" & \\texttt\{(\S*)\} \\\\", files["1-backward-step.tex"].decode())
    letters = [re.sub(r"\\symbol\{(\d+)\}\{\}", lambda code: chr(int(code[1])), c) for c in cells]
    assert sorted(letters[: len(ODD_TEXT) + 1]) == sorted(ODD_TEXT + "#")
    assert all(cell.isalnum() or cell.startswith(r"\symbol") for cell in cells)


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("A", None),
        ("W" * (inputs.MAX_TEXT - 1), "W" * 50),
        ("".join(map(chr, range(36, 35 + inputs.MAX_TEXT))), None),
        ("AC" * 15, "A"),
    ],
    ids=["shortest", "one letter", "all distinct", "widest upright tree"],
)
def test_extreme_texts_stay_legible(text, pattern):
    with fixed_style():
        for plate in example_plates(Example.build(*inputs.checked_example(text, pattern))):
            assert_legible(plate.canvas)


@pytest.mark.parametrize(
    ("text", "pattern", "message"),
    [
        ("A" * inputs.MAX_TEXT, None, f"the limit is {inputs.MAX_TEXT}"),
        ("", None, "text is empty"),
        ("#", "#", "text is empty"),
        ("A#C", None, "may only end"),
        ("A C", None, "visible ASCII"),
        ("Aé", "A", "visible ASCII"),
        (None, "", "pattern is empty"),
        ("ACGT", "CA", "'CA' is not in the text"),
    ],
)
def test_what_cannot_be_drawn_is_refused(tmp_path, text, pattern, message):
    with pytest.raises(OptionError, match=message):
        write_figures(tmp_path / "out", text, pattern)
    assert not files_in(tmp_path)


def test_a_file_in_the_way_is_kept(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(OptionError, match="not a folder"):
        write_figures(tmp_path / "out")
    assert files_in(tmp_path) == {"out": b"mine"}


def test_help_waits_for_neither_matplotlib_nor_numba():
    code = (
        "import sys, experiments.figures.command; print({'matplotlib', 'numba'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
