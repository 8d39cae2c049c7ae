"""The streamed text level against the BWT of the text itself, with tiny parts and tasks."""

import random

import numpy as np
import pytest
from cases import mutate, random_parsing, random_records
from pydivsufsort import divsufsort

from indexes.bwt.runs import Runs
from parsing.alphabet import FIRST_LETTER, TEXT_ALPHABET_SIZE
from parsing.phrases import TRIGGER
from twolevel.construction import build, ingest, phrase_suffixes, text_bwt
from twolevel.construction.sources import Sequences
from twolevel.options import BuildOptions

pytestmark = [pytest.mark.bounds, pytest.mark.filterwarnings("ignore")]


def spell(parse):
    """The text, and where each phrase of the parse starts in it."""
    phrases, pieces = parse.phrases, []
    for number, advance in enumerate(phrases.advances):
        codes = phrases.codes()[phrases.starts[number] : phrases.starts[number + 1]].astype(
            np.int16
        )
        mark = [phrases.openings[number]] * int(phrases.openings[number] != TRIGGER)
        pieces.append(np.append(mark, codes + FIRST_LETTER)[:advance].astype(np.uint16))
    text = np.concatenate([pieces[number] for number in parse.sequence])
    return text, np.cumsum(phrases.advances[parse.sequence]) - phrases.advances[parse.sequence]


def check(records, **choices):
    options = BuildOptions(mems=False, **choices)
    collection = ingest.ingest(Sequences(records), options)
    sequence, (text, starts) = collection.parses[0].sequence.copy(), spell(collection.parses[0])
    suffixes = divsufsort(text).astype(np.int64)
    runs = Runs.from_bwt(text[suffixes - 1], TEXT_ALPHABET_SIZE)
    (parsed,) = collection.parses
    for sampled in (False, True):
        collection.parses[:] = [parsed]
        sorted_parse = build.sort_parse(collection, sampled, sampled)
        built = text_bwt.whole_bwt(text_bwt.TextRuns(*sorted_parse, options.threads))
        assert np.array_equal(built.runs.symbols, runs.symbols)
        assert np.array_equal(built.runs.starts, runs.starts)
    assert np.array_equal(built.first_positions, suffixes[runs.starts[:-1]])
    assert np.array_equal(built.last_positions, suffixes[runs.starts[1:] - 1])

    dna = collection.options.alphabet == "dna"
    collection.parses[:] = [parsed]
    listed, parse = build.sort_parse(collection, True, False)
    level = text_bwt.build_text_level(listed, parse, options.threads, dna)
    phrases = listed.to_phrases()
    assert all(map(np.array_equal, phrases.parts().values(), parsed.phrases.parts().values()))
    least = np.full(phrases.count, len(text))
    np.minimum.at(least, sequence, np.argsort(suffixes)[starts])
    assert np.array_equal(level.phrase_rows, least)
    assert (level.index.rows, level.index.runs) == (runs.rows, runs.count)
    for run in range(0, runs.count, runs.count // 20 + 1):
        assert level.index.step_back(runs.starts[run]) == (runs.symbols[run], runs.images[run])
    return level.index


def test_small_collections_in_many_parts_and_threads(monkeypatch):
    monkeypatch.setattr(phrase_suffixes, "MIN_PART", 16)
    monkeypatch.setattr(text_bwt, "_TASK", 5)
    for seed in range(40):
        rng = random.Random(seed)
        alphabet = rng.choice(["dna", "dna", "protein", "bytes"])
        records, parsing = random_records(rng, alphabet), random_parsing(rng, alphabet)
        check(records, alphabet=alphabet, threads=1 + seed % 3, **parsing)


def test_long_similar_phrases():
    rng = random.Random(1)
    base = bytes(rng.choices(b"ACG", k=3000)) + b"A" * 2000 + b"CA" * 900
    check([mutate(rng, base, b"ACGT", 3) for _ in range(6)], triggers=["TTTT"])


def test_a_suffix_too_frequent_for_its_tag():
    check([b"GATTACA" * (2**phrase_suffixes.ROWS_BITS + 9), b"CCGATTAC"], triggers=["GA"])


def test_dna_takes_the_smaller_layout():
    base = bytes(random.Random(2).choices(b"ACGT", k=300))
    few, many = check([base] * 20), check([base] * 2000)
    assert (few.lines.rows, few.buckets.rows) == (few.rows, 0)
    assert (many.lines.rows, many.buckets.rows) == (0, many.rows)
