"""The text level of an index, from the dictionary and the parse's BWT."""

from dataclasses import dataclass

from indexes.jit import Span
from indexes.line_writer import MAX_ROWS, LineWriter
from indexes.rlfm_index import RlfmIndex
from indexes.text_index import TextIndex
from parsing.phrases import Phrases
from twolevel.construction import ingest
from twolevel.construction.parse_bwt import ParseBwt
from twolevel.construction.phrase_suffixes import sort_phrase_suffixes
from twolevel.construction.progress import stage
from twolevel.construction.text_bwt import TextBwt, transform_text
from twolevel.options import BuildOptions
from twolevel.resources import interruptibly, require_memory

# Lines take about 2.5 bytes a run and one for every 230 rows, and buckets 5.5 bytes a run.
_LONGEST_MEAN_RUN_IN_LINES = 700
_INDEX_BYTES_PER_RUN = 8


@dataclass(frozen=True, eq=False)
class TextLevel:
    index: TextIndex
    phrase_rows: Span  # The least row that starts with each phrase.
    sampled: TextBwt | None  # For dense samples.


def whole_bwt(phrases: Phrases, parse: ParseBwt, options: BuildOptions, sampled: bool) -> TextBwt:
    codes = int(phrases.starts[-1])
    # Past 2^31 codes, suffixes take 64 bits.
    needed = ingest.SORTING_BYTES_PER_CODE * codes * (1 if codes < 2**31 else 2)
    require_memory(needed, "sorting the dictionary", ingest.SMALLER_DICTIONARY)
    with stage(options.progress, "sorting the dictionary"):
        suffixes, order = interruptibly(lambda: sort_phrase_suffixes(phrases, options.threads))

    remedy = "--no-locate (locate=False) lowers it" if sampled else "index fewer records at a time"
    with stage(options.progress, "merging runs", "suffixes") as report:

        def watch(done: int, runs: int) -> None:
            # Runs are stored as they come, and the index that follows needs this much at least.
            require_memory(_INDEX_BYTES_PER_RUN * runs, "the text's index", remedy)
            report(done, len(order))

        return transform_text(suffixes, order, parse, watch)


def build_text_level(
    phrases: Phrases, parse: ParseBwt, options: BuildOptions, *, dna: bool, dense: bool
) -> TextLevel:
    text = whole_bwt(phrases, parse, options, dense)
    runs = text.runs
    if (
        dna
        and not dense
        and runs.rows // _LONGEST_MEAN_RUN_IN_LINES < runs.count
        and runs.rows <= MAX_ROWS
    ):
        writer = LineWriter(runs.rows)
        writer.add(runs.symbols, runs.lengths)
        index = writer.finish()
    else:
        index = TextIndex.of_buckets(interruptibly(lambda: RlfmIndex.build(runs)))
    return TextLevel(index, text.phrase_rows, text if dense else None)
