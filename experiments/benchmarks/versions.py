"""Queries beside another installed version of twolevel, whose interpreter is PYTHON."""

import contextlib
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from experiments.config.reading import find_file
from experiments.config.specs import DataSpec, Located, WorkloadSpec
from experiments.data.collection import Collection
from experiments.data.queries import Skipped, patterns_for
from twolevel.errors import TwoLevelError

_SYMBOLS = 2_000_000
_EXTRACTED, _RANGES = 100_000, 20
# Each collection, whether it is indexed on both strands, and its queries for MEMs with their L.
_DATA: dict[str, tuple[bool, dict[str, int]]] = {
    "sars2-5k.fa.zst": (True, {"sars2-queries.fa.zst": 200, "sars2-nanopore.fq.gz": 31}),
    "saureus.fa.zst": (True, {}),
    "pneumococcus.fa.zst": (True, {}),
    "hiv.fa.zst": (False, {}),
    "mhc-95.fa.zst": (True, {"mhc-chm13.fa.zst": 200, "mhc-illumina.fq.gz": 31}),
    "zymoseptoria.fa.zst": (True, {}),
    "rsv-l-protein.fa.zst": (False, {}),
    "news-versions.txt.zst": (False, {}),
}

Ask = Callable[..., Any]


class _Work(NamedTuple):
    title: str
    method: str
    calls: list[tuple[Any, ...]]
    options: dict[str, Any]


@contextlib.contextmanager
def _timer(*python: str) -> Iterator[Ask]:
    command = [*python, str(Path(__file__).with_name("_timer.py"))]
    process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def ask(*request: Any) -> Any:
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, BrokenPipeError):
            raise TwoLevelError(f"{python[0]} has stopped: does it have twolevel?") from None

    with process:
        yield ask


def _located(name: str) -> Located:
    return Located(str(find_file(name, Path())), "")


def _works(collection: Collection, queries: dict[str, int]) -> Iterator[_Work]:
    random = np.random.default_rng(0)

    def drawn(length: int, symbols: int = _SYMBOLS, errors: float = 0) -> list[bytes]:
        spec = WorkloadSpec("count", length, errors, symbols=symbols)
        return patterns_for(collection, spec, random)

    for errors, lengths in [
        (0, (32, 150, 1_000, 10_000)),
        (0.01, (150, 1_000)),
        (0.1, (150, 1_000)),
    ]:
        for length in lengths:
            with contextlib.suppress(Skipped):
                title = f"count {length:,}" + f", {errors:.0%} errors" * bool(errors)
                yield _Work(title, "count_many", [(drawn(length, errors=errors),)], {})
    yield _Work("a lone count 150", "count", [(each,) for each in drawn(150, 600_000)], {})
    short = [(each,) for each in drawn(32, 100_000)]
    yield _Work("a lone count 32", "count", short, {})
    yield _Work("a lone count 32, 1 mismatch", "count", short[:300], {"mismatches": 1})
    yield _Work("count 24, 2 mismatches", "count_many", [(drawn(24, 50_000),)], {"mismatches": 2})
    for length in (24, 150):
        patterns = drawn(length, 500 * length)
        yield _Work(f"locate {length}", "locate_many", [(patterns,)], {"sort": False})
    yield _Work("a lone locate 150", "locate", [(each,) for each in patterns], {"sort": False})
    for length, errors, least in [(150, 0, 31), (150, 0.01, 31), (10_000, 0.001, 200)]:
        with contextlib.suppress(Skipped):
            title = f"MEMs of {length:,}, {errors:.1%} errors, L = {least}"
            yield _Work(title, "mems_many", [(drawn(length, errors=errors), least)], {})
    for name, least in queries.items():
        spec = WorkloadSpec("mems", file=_located(name), symbols=_SYMBOLS)
        reads = patterns_for(collection, spec, random)
        yield _Work(
            f"MEMs of {name.partition('.')[0]}, L = {least}", "mems_many", [(reads, least)], {}
        )
    sizes = np.diff(collection.bounds)
    if sizes.max() > _EXTRACTED:
        records = random.choice(np.flatnonzero(sizes > _EXTRACTED), _RANGES)
        starts = random.integers(sizes[records] - _EXTRACTED)
        ranges = np.column_stack([records, starts, starts + _EXTRACTED]).tolist()
        yield _Work(f"extract {_EXTRACTED:,}", "extract", ranges, {})


def _speedup(ours: Ask, theirs: Ask, work: _Work, repeats: int) -> str:
    if len({ask("prepare", work.method, work.calls, work.options) for ask in (ours, theirs)}) > 1:
        raise TwoLevelError(f"the two versions give different answers to: {work.title}")
    ratio = np.median([theirs("time") / ours("time") for _ in range(repeats)])
    return f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2f}"


@click.command(help=__doc__)
@click.argument("python", type=click.Path(exists=True, dir_okay=False))
@click.option("--data", multiple=True, type=click.Choice(list(_DATA)), help="By default, all.")
@click.option("--samples", type=click.Choice(["sparse", "dense"]), default="sparse", help="Ours.")
@click.option("--repeats", type=click.IntRange(1), default=7)
@click.option("--keep", type=click.Path(file_okay=False), help="Keep and reuse indexes here.")
def main(python: str, data: tuple[str, ...], samples: str, repeats: int, keep: str | None) -> None:
    cells: dict[str, dict[str, str]] = {}
    with (
        tempfile.TemporaryDirectory() as scratch,
        _timer(sys.executable, "-P") as ours,
        _timer(python, "-I") as theirs,
    ):
        folder = Path(keep or scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for file in data or _DATA:
            name, source, (both, queries) = file.partition(".")[0], _located(file), _DATA[file]
            options = {"both_strands": both, "drop_gaps": ".fa" in file}
            ours(
                "open",
                source.path,
                options | {"samples": samples},
                folder / f"{name}-{samples}.tli",
            )
            theirs("open", source.path, options, folder / f"{name}-other.tli")
            for work in _works(Collection.load(DataSpec(name, source, ())), queries):
                cells.setdefault(work.title, {})[name] = _speedup(ours, theirs, work, repeats)
    names = [file.partition(".")[0] for file in data or _DATA]
    click.echo("The other version's time over ours; medians of paired repeats.\n")
    click.echo(f"| work | {' | '.join(names)} |\n|---|{'--:|' * len(names)}")
    for title, row in cells.items():
        click.echo(f"| {title} | {' | '.join(row.get(name, '') for name in names)} |")
