"""From a text and a pattern to the folder of figures."""

import contextlib
import dataclasses
import json
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from experiments.figures.canvas import FORMATS, fixed_style
from experiments.figures.catalogue import Plate, example_plates, genome_plates
from experiments.figures.example import Example
from experiments.figures.inputs import TRACED_PATTERN
from experiments.figures.toy import Toy
from experiments.figures.trace import Trace, toy_index
from twolevel.errors import OptionError
from twolevel.storage.atomic_file import check_replaceable, replacing

_PAGE = "index.html"


def _page(plates: list[Plate], data: list[str]) -> str:
    source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    template = jinja2.Template(source, autoescape=True, keep_trailing_newline=True)
    return template.render(plates=plates, formats=FORMATS, data=data)


def _files(text: str, pattern: str, with_genomes: bool) -> dict[str, bytes]:
    example = Example.build(text, pattern)
    plates, values = example_plates(example), example.values()
    worked: dict[str, Any] = {
        "stored_codes": example.stored_codes,
        "selects": [landing._asdict() for landing in example.landings],
    }
    if with_genomes:
        toy, trace = Toy.build(), Trace.build(toy_index(), TRACED_PATTERN)
        plates = sorted(plates + genome_plates(toy, trace), key=lambda plate: plate.name)
        values |= toy.values()
        steps = [step._asdict() for step in trace.steps]
        worked["search"] = dataclasses.asdict(trace) | {"steps": steps}

    data = {"values.json": values, "worked.json": worked}
    files = {name: (json.dumps(content) + "\n").encode() for name, content in data.items()}
    for plate in plates:
        files |= {f"{plate.name}.{format}": plate.canvas.render(format) for format in FORMATS}
        files[f"{plate.name}.tex"] = plate.table.encode()
    return files | {_PAGE: _page(plates, list(data)).encode()}


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise OptionError(f"{path}: cannot write: {cause}") from None


def write_all(folder: Path, text: str, pattern: str, *, with_genomes: bool) -> Path:
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        check_replaceable(folder / _PAGE)
    with fixed_style():
        files = _files(text, pattern, with_genomes)
    for name, content in files.items():
        with _writing(folder / name), replacing(folder / name) as file:
            file.write(content)
    return folder / _PAGE
