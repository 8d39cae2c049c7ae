"""Updates beside a fresh build, shards beside one index, and two Dask workers beside one."""

import bisect
import contextlib
import filecmp
import functools
import logging
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

from experiments.config.reading import find_file
from experiments.measuring.processes import Finished, run_program
from twolevel import Index, TwoLevelError
from twolevel.shards.building import pack_genomes

_ADDED = 1000
_SHARDS = 4
_REPEATS = 3
_MOST_BATCH_SYMBOLS = 60_000_000
_LOOPBACK = "127.0.0.1"
_PANSN = ("zymoseptoria",)


class _Bench:
    def __init__(self, name: str, folder: Path, both_strands: bool) -> None:
        self.folder = folder
        strands = "--both-strands" if both_strands else "--one-strand"
        self._input = [find_file(f"{name}.fa.zst", Path()), strands]
        self._input += ["--genomes", "pansn"] * (name in _PANSN)
        # Kernels are compiled before anything is timed.
        (folder / "tiny.fa").write_text(">a#1\nGATTACAGGCTTAACGTCCATGAGTC\n" * 2)
        self.run("build", "tiny.fa", "-o", "tiny", "--shard-size", 99, *self._input[1:])
        self.run("merge", "tiny", "tiny", "-o", "tiny.tli", "--existing", "keep")

    def run(self, *arguments: Any) -> Finished:
        return run_program([sys.executable, "-m", "twolevel", *map(str, arguments)], self.folder)

    def build(self, output: str, *more: Any) -> Finished:
        shutil.rmtree(self.folder / output, ignore_errors=True)
        return self.run("build", *self._input, "-o", output, *more)

    def load(self, name: str, client: Any = None) -> Index:
        return Index.load(self.folder / name, client=client)

    def report(self, title: str, run: Finished, base: Finished, output: str) -> None:
        click.echo(
            f"| {title} | {run.seconds:.1f} | {run.seconds / base.seconds:.2f}"
            f" | {run.peak_bytes / 1e6:,.0f} | {run.peak_bytes / base.peak_bytes:.2f}"
            f" | {self.load(output).stats()['bytes'] / 1e6:,.1f} |"
        )

    def whole(self) -> tuple[Finished, Index]:
        fresh, index = self.build("whole.tli"), self.load("whole.tli")
        sizes = "{symbols:,} symbols, {genomes:,} genomes, {r:,} runs, {parse_length:,} phrases"
        click.echo(sizes.format_map(index.stats()))
        click.echo("\n| | seconds | ratio | peak MB | ratio | index, MB |\n|---|" + "--:|" * 5)
        self.report("fresh build", fresh, fresh, "whole.tli")
        return fresh, index


def _updates(bench: _Bench) -> None:
    fresh, index = bench.whole()
    genomes = len(index.genomes)
    last = range(genomes - min(_ADDED, genomes // 5), genomes)
    with open(bench.folder / "new.fa", "wb") as file:
        for record in np.flatnonzero(index.genome_of >= last.start).tolist():
            file.write(b">%s\n%s\n" % (index.names[record].encode(), index.extract(record)))
    index.without(range(genomes // 2, genomes)).save(bench.folder / "first.tli")
    index.without(range(genomes // 2)).save(bench.folder / "second.tli")
    for title, output, arguments in [
        (f"remove {len(last):,}", "most.tli", ["remove", "whole.tli", "--by-number", *last]),
        (f"add {len(last):,}", "again.tli", ["add", "most.tli", "new.fa"]),
        ("merge halves", "again.tli", ["merge", "first.tli", "second.tli"]),
    ]:
        bench.report(title, bench.run(*arguments, "-o", output), fresh, output)
        paths = bench.folder / output, bench.folder / "whole.tli"
        if output == "again.tli" and not filecmp.cmp(*paths, shallow=False):
            raise TwoLevelError(f"{title}: the result differs from a fresh build")


def _shard_size(index: Index) -> int:
    """The least that gives _SHARDS shards."""
    sizes = np.bincount(index.genome_of, index.lengths).astype(np.int64)
    return bisect.bisect(
        range(sizes.sum()), False, key=lambda size: pack_genomes(sizes, size)[-1] < _SHARDS
    )


def _patterns(index: Index, length: int, symbols: int) -> list[bytes]:
    rng, patterns = np.random.default_rng(length), list[bytes]()
    weights = np.where(index.lengths >= length, index.lengths, 0)
    records = rng.choice(len(weights), 200, p=weights / weights.sum())
    for record in records.tolist():
        size = min(int(index.lengths[record]), 300_000)
        first = int(rng.integers(index.lengths[record] - size + 1))
        text = index.extract(record, first, first + size)
        starts = rng.integers(size - length + 1, size=symbols // length // len(records))
        patterns += [text[start : start + length] for start in starts]
    return [patterns[at] for at in rng.permutation(len(patterns)) if b"N" not in patterns[at]]


def _batches(index: Index) -> dict[str, Callable[[Index], np.ndarray]]:
    symbols = min(int(index.lengths.sum()) // 4, _MOST_BATCH_SYMBOLS)
    reads, long = (_patterns(index, length, symbols) for length in (150, 1000))
    copies = index.count_many(reads[:1000]).mean()
    located = reads[: int(min(len(reads), symbols / 10 / copies))]
    return {
        f"count {len(reads):,} of 150": lambda each: each.count_many(reads),
        f"count {len(long):,} of 1,000": lambda each: each.count_many(long),
        f"locate {len(located):,} of 150": lambda each: each.locate_many(located),
        f"MEMs of {len(reads):,} of 150": lambda each: each.mems_many(reads),
    }


def _compare(source: Index, contenders: dict[str, Index]) -> None:
    """The least of some repeats in turn. The first round, which may compile, checks the answers."""
    click.echo(f"\n| seconds | {' | '.join(contenders)} | ratio |\n|---|" + "--:|" * 3)
    for title, batch in _batches(source).items():
        first, second = map(batch, contenders.values())
        if not np.array_equal(first, second):
            raise TwoLevelError(f"{title}: the answers differ")
        seconds = np.empty((_REPEATS, 2))
        for repeat in range(_REPEATS):
            for column, index in enumerate(contenders.values()):
                start = time.perf_counter()
                batch(index)
                seconds[repeat, column] = time.perf_counter() - start
        one, other = seconds.min(axis=0)
        click.echo(f"| {title} | {one:.2f} | {other:.2f} | {one / other:.2f} |")


def _shards(bench: _Bench) -> None:
    fresh, index = bench.whole()
    sharded = bench.build("shards", "--shard-size", _shard_size(index))
    title = f"{bench.load('shards').stats()['shards']} shards"
    bench.report(title, sharded, fresh, "shards")
    _compare(index, {title: bench.load("shards"), "one index": index})


@contextlib.contextmanager
def _client(workers: int) -> Iterator[Any]:
    import distributed

    cluster = distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.ERROR,
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        client.run(functools.partial(Index.from_sequences, ["GATTACA" * 99]))
        yield client


def _workers(bench: _Bench) -> None:
    _, index = bench.whole()
    with _client(1) as one, _client(2) as two:
        clients = {"one worker": one, "two workers": two}
        options = ["--shard-size", _shard_size(index), "--threads", 1, "--scheduler"]
        alone, together = (
            bench.build("shards", *options, each.scheduler.address).seconds
            for each in clients.values()
        )
        _compare(index, {title: bench.load("shards", each) for title, each in clients.items()})
        click.echo(f"| build | {alone:.1f} | {together:.1f} | {alone / together:.2f} |")


_PARTS = {
    "updates": (_updates, "sars2-90k"),
    "shards": (_shards, "zymoseptoria"),
    "workers": (_workers, "mhc-95"),
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(_PARTS)))
@click.option("--data", metavar="NAME", help="A collection to use instead of each part's own.")
@click.option("--both-strands/--one-strand", default=True, help="Both, by default.")
def main(parts: tuple[str, ...], data: str | None, both_strands: bool) -> None:
    for part in parts or _PARTS:
        measure, name = _PARTS[part]
        click.echo(f"\n### {part}: {data or name}\n")
        with tempfile.TemporaryDirectory() as folder:
            measure(_Bench(data or name, Path(folder), both_strands))
