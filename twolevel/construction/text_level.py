"""The text level of an index, from the dictionary and the parse's BWT."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from indexes.jit import Span
from indexes.line_writer import MAX_ROWS, LineWriter
from indexes.rlfm_index import RlfmIndex
from indexes.runs import Runs
from indexes.text_index import TextIndex
from parsing.alphabet import TEXT_ALPHABET_SIZE
from parsing.phrases import Phrases
from twolevel.construction import ingest
from twolevel.construction.parse_bwt import ParseBwt
from twolevel.construction.progress import Report, stage
from twolevel.construction.text_bwt import RunBatch, TextBwt, TextRuns
from twolevel.options import BuildOptions
from twolevel.resources import interruptibly, read_ahead, require_memory

# Lines take about 2.5 bytes a run and one for every 230 rows, and buckets 5.5 bytes a run.
_LONGEST_MEAN_RUN_IN_LINES = 700
_BUCKET_BYTES_PER_RUN = 8


@dataclass(frozen=True, eq=False)
class TextLevel:
    index: TextIndex
    phrase_rows: Span  # The least row that starts with each phrase.
    sampled: TextBwt | None  # For dense samples.


def _text_runs(
    phrases: Phrases, parse: ParseBwt, options: BuildOptions, sampled: bool, report: Report
) -> TextRuns:
    needed = ingest.SORTING_BYTES_PER_CODE * int(phrases.starts[-1])
    require_memory(needed, "sorting the dictionary", ingest.SMALLER_DICTIONARY)
    return interruptibly(lambda: TextRuns(phrases, parse, sampled, options.threads, report))


def _joined(batches: Iterable[RunBatch]) -> TextBwt:
    # These grow in place, which arrays would not.
    symbols, starts, firsts, lasts = bytearray(), bytearray(8), bytearray(), bytearray()
    rows = 0
    for batch in batches:
        symbols += batch.symbols.data
        starts += (rows + np.cumsum(batch.lengths)).data
        firsts += batch.first_positions.data
        lasts += batch.last_positions.data
        rows += int(batch.lengths.sum())
        remedy = "--samples sparse lowers it" if firsts else "index fewer records at a time"
        require_memory(_BUCKET_BYTES_PER_RUN * (len(symbols) // 4), "the text's index", remedy)
    runs = Runs(
        np.frombuffer(symbols, np.int32), np.frombuffer(starts, np.int64), TEXT_ALPHABET_SIZE
    )
    return TextBwt(runs, np.frombuffer(firsts, np.int64), np.frombuffer(lasts, np.int64))


def _look_ahead(batches: Iterator[RunBatch], runs: int) -> tuple[bool, Iterator[RunBatch]]:
    """Whether there are more than this many runs, and the same batches."""
    held = []
    while runs >= 0 and (batch := next(batches, None)) is not None:
        held.append(batch)
        runs -= len(batch.symbols)
    return runs < 0, itertools.chain((held.pop(0) for _ in range(len(held))), batches)


def whole_bwt(phrases: Phrases, parse: ParseBwt, options: BuildOptions, sampled: bool) -> TextBwt:
    return _joined(_text_runs(phrases, parse, options, sampled, lambda done, total: None))


def build_text_level(
    phrases: Phrases, parse: ParseBwt, options: BuildOptions, *, dna: bool, dense: bool
) -> TextLevel:
    """DNA goes into lines as soon as it has enough runs for those to be the smaller layout."""
    rows = parse.text_size
    with stage(options.progress, "sorting the dictionary", "suffixes") as report:
        runs = _text_runs(phrases, parse, options, dense, report)
        batches, in_lines = read_ahead(runs) if options.threads > 1 else iter(runs), False
        if dna and not dense and rows <= MAX_ROWS:
            in_lines, batches = _look_ahead(batches, rows // _LONGEST_MEAN_RUN_IN_LINES)
        if in_lines:
            writer = LineWriter(rows)
            for batch in batches:
                writer.add(batch.symbols, batch.lengths)
            return TextLevel(writer.finish(), runs.phrase_rows, None)
        text, phrase_rows = _joined(batches), runs.phrase_rows
        del runs
    with stage(options.progress, "indexing the text"):
        buckets = interruptibly(lambda: RlfmIndex.build(text.runs))
    return TextLevel(TextIndex.of_buckets(buckets), phrase_rows, text if dense else None)
