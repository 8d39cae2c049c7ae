"""The parse backends' size, and the time of a step alone and in 32 lanes, and of a seek."""

import functools
import time
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np

from experiments.config.reading import find_file
from experiments.measuring.steps import count_strings, occurring_strings, plain_counts
from indexes.backends.protocol import MAX_CURSORS, Backend, load_cursor, stack_cursors, store_cursor
from indexes.bwt.runs import Runs
from indexes.jit import Span, kernel
from indexes.lanes import LANES
from twolevel.backends import backend_named
from twolevel.blocks import PlainParse

_DATA = ("sars2-5k.fa.zst", "saureus.fa.zst", "mhc-95.fa.zst")
_BACKENDS = ("fast-rlcsa", "rlcsa", "rlfm", "move", "literal-fast-rlcsa")
_STEPS = 1 << 18
# Phrases in a search: about 1,300 and 10,000 bases.
_LENGTHS = (16, 128)


@kernel
def _count_in_lanes(backend: Backend, rows: int, symbols: Span, length: int, counts: Span) -> None:
    """`symbols` has one for each lane, step after step. Every string occurs."""
    cursors = stack_cursors(backend, MAX_CURSORS)
    everything = (backend.seek(0), backend.seek(rows - 1))
    for batch in range(0, len(counts), LANES):
        for lane in range(LANES):
            store_cursor(cursors, 2 * lane, everything[0])
            store_cursor(cursors, 2 * lane + 1, everything[1])
        for at in range(batch * length, (batch + LANES) * length, LANES):
            backend.step_interleaved(symbols[at : at + LANES], cursors)
        for lane in range(LANES):
            first = load_cursor(backend, cursors, 2 * lane)
            counts[batch + lane] = load_cursor(backend, cursors, 2 * lane + 1)[0] - first[0] + 1


@kernel
def _seek_each(backend: Backend, rows: Span) -> int:
    total = 0  # So that the calls are not optimised away.
    for number in range(len(rows)):
        total += backend.seek(rows[number])[-1]
    return total


def _workloads(runs: Runs) -> dict[str, Callable[[Backend], object]]:
    """Each takes _STEPS steps or seeks. Those that count check their answers."""

    def alone(strings: Span, expected: Span, backend: Backend) -> None:
        bounds = np.arange(len(strings) + 1) * strings.shape[1]
        check(count_strings(backend, runs.rows, strings.ravel(), bounds)[0], expected)

    def in_lanes(symbols: Span, expected: Span, backend: Backend) -> None:
        counts = np.empty_like(expected)
        _count_in_lanes(backend, runs.rows, symbols, len(symbols) // len(counts), counts)
        check(counts, expected)

    def check(counts: Span, expected: Span) -> None:
        if not np.array_equal(counts, expected):
            raise click.ClickException("a backend's counts differ from the plain BWT's")

    workloads: dict[str, Callable[[Backend], object]] = {}
    for length in _LENGTHS:
        strings = occurring_strings(runs, _STEPS // length, length, np.random.default_rng(length))
        expected = plain_counts(runs, strings)
        symbols = strings[:, ::-1].reshape(-1, LANES, length).transpose(0, 2, 1).ravel()
        workloads[f"alone, {length}"] = functools.partial(alone, strings, expected)
        workloads[f"in lanes, {length}"] = functools.partial(in_lanes, symbols, expected)
    # A search starts at the first row of a phrase.
    rows = runs.block_starts[runs.symbol_starts[strings.ravel()]]
    return workloads | {"seek": lambda backend: _seek_each(backend, rows)}


@click.command(help=__doc__)
@click.argument("files", nargs=-1)
@click.option("--backend", "names", multiple=True, default=_BACKENDS, show_default=True)
@click.option("--repeats", type=click.IntRange(1), default=7, show_default=True)
def main(files: tuple[str, ...], names: tuple[str, ...], repeats: int) -> None:
    for file in files or _DATA:
        path = find_file(file, Path())
        runs = PlainParse.from_files(path, both_strands=False, drop_gaps=False).runs
        backends = {name: backend_named(name).build(runs) for name in names}
        workloads = _workloads(runs)
        seconds = np.empty((repeats, len(backends), len(workloads)))
        for repeat, row, column in np.ndindex(seconds.shape):
            work, backend = [*workloads.values()][column], [*backends.values()][row]
            work(backend)  # Compiles, and brings this backend into the cache.
            start = time.thread_time()
            work(backend)
            seconds[repeat, row, column] = time.thread_time() - start
        click.echo(f"\n{file}: {runs.count:,} runs. Median nanoseconds, by phrases in a search.\n")
        click.echo(f"| backend | bits a run | {' | '.join(workloads)} |")
        click.echo("|---|" + "--:|" * (1 + len(workloads)))
        for (name, backend), times in zip(backends.items(), np.median(seconds, 0), strict=True):
            figures = [8 * backend.nbytes / runs.count, *(times / _STEPS * 1e9)]
            click.echo(f"| `{name}` | {' | '.join(f'{figure:.1f}' for figure in figures)} |")
