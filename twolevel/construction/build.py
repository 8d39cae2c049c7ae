"""From a parsed collection to an index. Neither the text nor its suffix array is ever held."""

import contextlib
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from indexes.backends.fast_rlcsa import FastRlcsa
from indexes.backends.protocol import Backend
from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.runs import Runs
from twolevel.backends import backend_named
from twolevel.construction import ingest, samples
from twolevel.construction.genome_sets import FEWEST_GENOMES, DraftSets
from twolevel.construction.levels import index_phrases
from twolevel.construction.merging_catalogs import catalog_of
from twolevel.construction.parse_bwt import ParseBwt, transform_parse
from twolevel.construction.phrase_suffixes import PhraseSuffixes, listing_bytes
from twolevel.construction.sources import Source
from twolevel.construction.text_bwt import build_text_level
from twolevel.errors import ResourceError
from twolevel.model.catalog import Catalog
from twolevel.model.genomes import Genomes
from twolevel.model.levels import IndexData, Levels
from twolevel.model.samples import ParseSamples, TextSamples
from twolevel.options import BuildOptions
from twolevel.runtime.progress import stage
from twolevel.runtime.resources import budgeted, interruptibly
from twolevel.runtime.threads import map_in_threads

# Peak bytes beyond what is already held; `twolevel-experiments benchmark memory` checks them.
_PHRASES_BYTES_PER_RUN = 20
_PHRASES_BYTES_PER_PHRASE = 36
_SAMPLES_BYTES_PER_PARSE_RUN = 54
_TEXT_SAMPLES_BYTES_PER_RUN = 52
_CSA_BYTES_PER_ROW = 32
_BACKEND_BYTES_PER_RUN = {
    "fast-rlcsa": 96,
    "rlcsa": 72,
    "move": 86,
    "rlfm": 66,
    "literal-fast-rlcsa": 96,
    "literal-rlcsa": 30,
    "literal-rlfm": 26,
}
_PLUGIN_BYTES_PER_RUN = 100  # A guess.
_NO_LOCATE = "--no-locate (locate=False) lowers it"
_SPARSE = "sparse samples (--samples sparse) lower it"


def backend_peak_bytes(name: str, runs: Runs) -> int:
    if name == "csa":
        return _CSA_BYTES_PER_ROW * runs.rows
    return _BACKEND_BYTES_PER_RUN.get(name, _PLUGIN_BYTES_PER_RUN) * runs.count


def _backend_of(name: str, runs: Runs, labelled: ColexRuns) -> Backend:
    kind = backend_named(name)
    with budgeted(backend_peak_bytes(name, runs), f"the {name} backend", ingest.SHORTER_PARSE):
        if kind is FastRlcsa and labelled.count:  # They have been split already.
            return FastRlcsa.of_split(runs.cut_at(labelled.starts.to_array()))
        return kind.build(runs)


def _with_backend(levels: Levels, backend: Backend) -> Levels:
    """The run starts are held once if the backend cuts its runs as the labels' are cut."""
    if isinstance(backend, FastRlcsa) and backend.run_starts.same_as(levels.runs.starts):
        levels = replace(levels, runs=replace(levels.runs, starts=backend.run_starts))
    return replace(levels, parse=backend)


@dataclass(frozen=True, eq=False)
class Draft:
    """An index short of its backends, so that one parse can serve several."""

    data: IndexData
    parse_runs: list[Runs]  # The text's, and then the reversed text's if it has one.

    def finish(self, name: str, build: Callable[[Runs], Backend] | None = None) -> IndexData:
        """With the backend of this name, built by `build` if that is given."""

        def finished(levels: Levels, runs: Runs) -> Levels:
            backend = build(runs) if build else _backend_of(name, runs, levels.runs)
            return _with_backend(levels, backend)

        data = self.data
        forward = finished(data.forward, self.parse_runs[0])
        reverse = data.reverse and finished(data.reverse, self.parse_runs[1])
        description = data.description | {"backend": name}
        return replace(data, description=description, forward=forward, reverse=reverse)


@contextlib.contextmanager
def _budgeted_stage(task: str, needed: int, remedy: str) -> Iterator[None]:
    with budgeted(needed, task, remedy), stage(task):
        yield


def sort_parse(
    collection: ingest.Collection, sampled: bool, dense: bool
) -> tuple[PhraseSuffixes, ParseBwt]:
    """Takes the collection's next parse, and lets go of it."""
    parse = collection.parses.pop(0)
    needed = ingest.SORTING_BYTES_PER_PHRASE * len(parse.sequence) + listing_bytes(parse.phrases)
    jobs: list[Callable[[], Any]] = [
        partial(transform_parse, parse, sampled),
        partial(PhraseSuffixes.build, parse, not dense),
    ]
    del parse
    drawn = (jobs.pop(0) for _ in range(len(jobs)))  # What a job holds is let go when it ends.
    threads = collection.options.threads
    with _budgeted_stage("sorting the parse", needed, ingest.SHORTER_PARSE):
        bwt, suffixes = interruptibly(lambda: map_in_threads(operator.call, drawn, threads))
    return suffixes, bwt


def _draft_levels(
    collection: ingest.Collection, sampled: bool
) -> tuple[Levels, ParseBwt, ParseSamples | None, TextSamples | None]:
    options = collection.options
    dense = sampled and options.samples == "dense"
    suffixes, parse = sort_parse(collection, sampled, dense)
    text = build_text_level(suffixes, parse, options.threads, dna=options.alphabet == "dna")
    phrases = interruptibly(suffixes.to_phrases)
    del suffixes
    needed = (
        _PHRASES_BYTES_PER_RUN * parse.runs.count
        + _PHRASES_BYTES_PER_PHRASE * phrases.count
        + len(phrases.packed)
    )
    with _budgeted_stage("indexing the phrases", needed, ingest.SMALLER_DICTIONARY):
        levels = interruptibly(lambda: index_phrases(phrases, parse, text, options))
    parse = replace(parse, runs=parse.runs.bare())
    if not sampled:
        return levels, parse, None, None
    index, runs = text.index, text.sampled
    needed = _SAMPLES_BYTES_PER_PARSE_RUN * parse.runs.count
    needed += samples.unfolded_rows(index, parse, dense) * index.rows.bit_length() // 8
    with _budgeted_stage("sampling for locate", needed, _NO_LOCATE):
        sparse = interruptibly(
            lambda: samples.build_parse_samples(index, levels.bridge, phrases, parse, dense)
        )
    if runs is None:
        return levels, parse, sparse, None
    needed = _TEXT_SAMPLES_BYTES_PER_RUN * index.runs
    with _budgeted_stage("sampling the text for locate", needed, _SPARSE):
        locator = interruptibly(lambda: samples.build_text_samples(index.buckets, runs))
    return levels, parse, sparse, locator


def _draft_sets(collection: ingest.Collection, options: BuildOptions) -> DraftSets | None:
    genomes = Genomes(collection.records, collection.grouping)
    if not options.locate or options.phrases != "exact" or genomes.count < FEWEST_GENOMES:
        return None
    of_segments = genomes.of_segments
    if options.both_strands:
        of_segments = np.append(of_segments, of_segments[::-1])
    return DraftSets(collection.parses[0], of_segments, genomes.count)


def draft_index(source: Source, options: BuildOptions) -> Draft:
    return draft_of(ingest.ingest(source, options))


def draft_of(collection: ingest.Collection) -> Draft:
    records, options = collection.records, collection.options
    draft_sets = _draft_sets(collection, options)
    forward, parse, sparse, dense = _draft_levels(collection, options.locate)
    sets, draft_sets = draft_sets.chosen(parse.runs.count) if draft_sets else None, None
    records_end = records.text_end
    if options.phrases == "exact":
        anchors = samples.build_parse_isa_samples(parse, records_end)
    else:
        with stage("sampling for extract"):
            anchors = interruptibly(
                lambda: samples.build_text_isa_samples(
                    forward.text, forward.bridge, parse, records_end
                )
            )
    reverse, parse_runs = None, [parse.runs]
    if collection.parses:  # The reversed text serves MEMs and inexact search, with no samples.
        reverse, reverse_parse, _, _ = _draft_levels(collection, False)
        parse_runs.append(reverse_parse.runs)

    triggers, modulus = options.parsing_for(options.alphabet)
    description = {
        "records": records.count,
        "genomes": Genomes(records, collection.grouping).count,
        "symbols": collection.letters,
        "unknown_symbols": collection.letters - collection.known_letters,
        "n": forward.text.rows,
        "r": forward.text.runs,
        "parse_length": parse.runs.rows,
        "parse_runs": parse.runs.count,
        "distinct_phrases": parse.runs.alphabet_size,
        "alphabet": options.alphabet,
        "window": triggers.window,
        "modulus": modulus,
        "explicit_triggers": len(triggers.listed) // triggers.window,
        "phrases": options.phrases,
        "both_strands": bool(options.both_strands),
        "locate": bool(options.locate),
        "samples": options.samples if options.locate else BuildOptions.samples,
        "mems": bool(options.mems),
        "drop_gaps": bool(options.drop_gaps),
        "genomes_by": options.genomes,
        "names": options.names,
    }
    grouping = collection.grouping
    data = IndexData(description, records, forward, anchors, sparse, dense, reverse, grouping, sets)
    return Draft(data, parse_runs)


def build_data(
    source: Source, options: BuildOptions, on_read: Callable[[Catalog], None] | None = None
) -> IndexData:
    """`on_read` may refuse the collection before the long work starts."""

    def collect() -> ingest.Collection:
        collection = ingest.ingest(source, options)
        if on_read:
            records = collection.records
            on_read(catalog_of(records.names, records.lengths, collection.grouping))
        return collection

    return data_from(collect)


def data_from(collect: Callable[[], ingest.Collection]) -> IndexData:
    try:
        collection = collect()
        draft = draft_of(collection)
        with stage("indexing the parse"):
            return interruptibly(lambda: draft.finish(collection.options.backend))
    except MemoryError as error:
        remedy = "--no-locate, --no-mems or another --modulus lowers the need"
        raise ResourceError(
            f"out of memory ({str(error) or 'allocation failed'}); {remedy}"
        ) from None
