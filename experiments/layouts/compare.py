"""Build each layout for one collection, check that all agree, and time them in turn."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from experiments.layouts.phi import follow, phi_forms
from experiments.measuring.steps import count_strings, occurring_strings
from experiments.measuring.timing import timed
from indexes.backends.protocol import Backend
from indexes.jit import Span, Structure, kernel, stack_records
from indexes.lanes import LANES
from indexes.text.dna_lines import BASES, FIRST_BASE
from indexes.text.line_writer import LineWriter
from indexes.text.rlfm_index import RlfmIndex, TextLane
from indexes.text.text_index import TextIndex
from twolevel.backends import backend_named
from twolevel.construction import build, ingest, samples, sources
from twolevel.construction.text_bwt import TextBwt, TextRuns, whole_bwt
from twolevel.errors import TwoLevelError
from twolevel.options import BuildOptions

_STEPS = 150
_REPEATS = 5


class Row(NamedTuple):
    part: str
    layout: str
    at_once: int
    bits_a_run: float
    ns_a_step: float


class _Contender(NamedTuple):
    layout: str
    at_once: int
    structure: Structure
    work: Callable[[], Span]


@kernel
def _count_in_lanes(index: TextIndex, strings: Span, counts: Span) -> None:
    for first in range(0, len(counts), LANES):
        lanes = stack_records(TextLane, LANES)[: min(LANES, len(counts) - first)]
        for lane in lanes:
            lane.low, lane.high = 0, index.rows
        for at in range(_STEPS - 1, -1, -1):
            for number in range(len(lanes)):
                lanes[number].symbol = strings[(first + number) * _STEPS + at]
            index.step_lanes(lanes)
        for number in range(len(lanes)):
            counts[first + number] = lanes[number].high - lanes[number].low


@kernel
def _count_alone(index: TextIndex, strings: Span, counts: Span) -> None:
    for search in range(len(counts)):
        low, high = 0, index.rows
        for at in range(_STEPS - 1, -1, -1):
            symbol = strings[search * _STEPS + at]
            low, high = index.lf(symbol, low), index.lf(symbol, high)
        counts[search] = high - low


def _text_layouts(text: TextBwt, searches: int) -> Iterator[_Contender]:
    runs = text.runs
    indexes = {"buckets of runs": TextIndex.of_buckets(RlfmIndex.build(runs))}
    if runs.symbols.max() < FIRST_BASE + BASES:
        writer = LineWriter(runs.rows)
        writer.add(runs.symbols, runs.lengths)
        indexes["lines"] = writer.finish()
    strings = occurring_strings(runs, searches, _STEPS, np.random.default_rng(0)).ravel()
    bounds = np.arange(searches + 1) * _STEPS

    def in_index(index: TextIndex, at_once: int) -> Span:
        counts = np.empty(searches, np.int64)
        (_count_alone if at_once == 1 else _count_in_lanes)(index, strings, counts)
        return counts

    def in_backend(backend: Backend) -> Span:
        return count_strings(backend, runs.rows, strings, bounds)[0]

    for name, index in indexes.items():
        for at_once in (1, LANES):
            yield _Contender(name, at_once, index, functools.partial(in_index, index, at_once))
    for name in ("move", "rlfm", "fast-rlcsa"):
        backend = backend_named(name).build(runs)
        yield _Contender(name, 1, backend, functools.partial(in_backend, backend))


def _phi_layouts(text: TextBwt, searches: int) -> Iterator[_Contender]:
    forms, split_starts = phi_forms(*samples.phi_intervals(text, text.runs.rows))
    origins = np.random.default_rng(0).integers(text.runs.rows, size=searches)
    marks = np.searchsorted(split_starts, origins, side="right") - 1

    def walk(phi: Structure, at_once: int) -> Span:
        positions = origins.copy()
        follow(phi, positions, marks.copy(), at_once, _STEPS)
        return positions

    for name, phi in forms.items():
        for at_once in (1, LANES):
            yield _Contender(name, at_once, phi, functools.partial(walk, phi, at_once))


def compare_layouts(path: str, searches: int = 8192) -> Iterator[Row]:
    options = BuildOptions(mems=False, both_strands=False, drop_gaps=False)
    sorted_parse = build.sort_parse(ingest.ingest(sources.Files(path), options), True, True)
    text = whole_bwt(TextRuns(*sorted_parse, options.threads))
    for part, layouts in [("text", _text_layouts), ("phi", _phi_layouts)]:
        contenders = list(layouts(text, searches))
        answers = [contender.work() for contender in contenders]
        if any(not np.array_equal(answer, answers[0]) for answer in answers):
            raise TwoLevelError(f"the layouts of {part} give different answers")
        seconds = [[timed(each.work)[0] for each in contenders] for _ in range(_REPEATS)]
        for each, median in zip(contenders, np.median(seconds, axis=0), strict=True):
            bits = 8 * each.structure.nbytes / text.runs.count
            yield Row(part, each.layout, each.at_once, bits, 1e9 * median / (searches * _STEPS))
