"""The construction from the parse against the direct one, from the text's suffix array."""

import random
import re

import naive
import numpy as np
import pytest
from cases import mutate, random_parsing, random_records
from pydivsufsort import divsufsort

from indexes.bwt.phi import PhiLane
from indexes.bwt.runs import Runs
from indexes.lanes import LANES
from indexes.text.line_writer import LineWriter
from indexes.text.rlfm_index import RlfmIndex
from parsing.alphabet import TEXT_ALPHABET_SIZE, alphabet_named
from twolevel import Index
from twolevel.construction import build, text_bwt
from twolevel.construction.sources import Files, Sequences
from twolevel.options import BuildOptions
from twolevel.storage import index_file

pytestmark = [pytest.mark.bounds, pytest.mark.filterwarnings("ignore:.*looks like an alignment")]


def text_of(records, alphabet, both_strands=False, backwards=False):
    segments = [naive.normalise(record, alphabet) for record in records]
    if alphabet == "dna":
        segments = re.findall(b"[ACGT]+", b"N".join(segments))
    if both_strands:
        segments += [naive.reverse_complement(segment) for segment in reversed(segments)]
    if backwards:
        segments = [segment[::-1] for segment in reversed(segments)]
    codes = alphabet_named(alphabet).codes
    pieces = [np.append(1, codes[list(segment)] + 2) for segment in segments if segment]
    return np.concatenate([*pieces, [1, 0]]).astype(np.uint16)


def assert_same_structure(built, direct):
    for (name, left), (_, right) in zip(built.leaves(), direct.leaves(), strict=True):
        assert np.array_equal(left, right), name


def assert_indexes(built, runs):
    if built.lines.rows:
        writer = LineWriter(runs.rows)
        writer.add(runs.symbols, runs.lengths)
        assert_same_structure(built, writer.finish())
    else:
        assert_same_structure(built.buckets, RlfmIndex.build(runs))


def assert_steps_to_the_row_above(phi, suffixes):
    lanes = suffixes.copy().view(PhiLane.dtype)
    for first in range(0, len(lanes), LANES):
        phi.step_lanes(lanes[first : first + LANES])
    assert np.array_equal(lanes["position"], np.roll(suffixes, 1))


def check(records, alphabet, **options):
    options = {"both_strands": False} | options
    data = build.build_data(Sequences(records), BuildOptions(alphabet=alphabet, **options))
    text = text_of(records, alphabet, options["both_strands"])
    suffixes = divsufsort(text).astype(np.int64)
    runs = Runs.from_bwt(text[suffixes - 1], TEXT_ALPHABET_SIZE)
    assert_indexes(data.forward.text, runs)
    if data.locator:
        assert_same_structure(data.forward.text.buckets, RlfmIndex.build(runs))
        assert_steps_to_the_row_above(data.locator.phi, suffixes)

    exits = data.exits
    at_triggers = zip(
        exits.starts[exits.distances == 0], exits.ends[exits.distances == 0], strict=True
    )
    parse_suffixes = np.concatenate([suffixes[start:end] for start, end in at_triggers])
    assert len(parse_suffixes) == data.forward.parse_rows
    assert_steps_to_the_row_above(data.samples.phi, parse_suffixes)
    if data.samples.positions.count:
        assert np.array_equal(data.samples.positions.to_array(), parse_suffixes)
    run_ends = parse_suffixes[data.forward.runs.starts.to_array()[1:] - 1]
    assert np.array_equal(data.samples.run_ends.to_array(), run_ends)
    for start, end, row, distance in zip(
        exits.starts, exits.ends, exits.parse_rows, exits.distances, strict=True
    ):
        assert np.array_equal(
            suffixes[start:end] + distance, parse_suffixes[row : row + end - start]
        )

    anchored = suffixes if options.get("phrases") == "fingerprint" else parse_suffixes
    assert np.array_equal(anchored[data.anchors.rows.to_array()], data.anchors.positions.to_array())

    if data.reverse:
        text = text_of(records, alphabet, backwards=True)
        runs = Runs.from_bwt(text[divsufsort(text) - 1], TEXT_ALPHABET_SIZE)
        assert_indexes(data.reverse.text, runs)
    return data


def test_small_collections():
    for seed in range(150):
        rng = random.Random(seed)
        alphabet = rng.choice(["dna", "protein", "bytes"])
        both_strands = alphabet == "dna" and seed % 2 == 0
        records = random_records(rng, alphabet)
        options = {
            "samples": rng.choice(["sparse", "dense"]),
            "phrases": rng.choice(["exact", "fingerprint"]),
        }
        check(
            records, alphabet, both_strands=both_strands, **options | random_parsing(rng, alphabet)
        )


def test_all_256_bytes_beside_the_two_marks():
    rng = random.Random(1)
    base = bytes(range(256)) + rng.randbytes(2000)
    records = [mutate(rng, base, bytes(range(256)), 5) for _ in range(4)]
    check(records, "bytes", window=2, modulus=9)


def test_more_runs_than_one_batch():
    rng = random.Random(2)
    base = bytes(rng.choices(b"ACGT", k=750_000))
    data = check([base, mutate(rng, base, b"ACGTN", 300)], "dna", mems=False, samples="dense")
    assert data.forward.text.runs > text_bwt._TASK


def test_long_phrases_are_anchored_inside():
    records = [b"C" + b"A" * 300_000 + b"G", b"T" + b"A" * 300_000 + b"G", b"AC" * 100_000]
    anchors = check(records, "dna", phrases="fingerprint").anchors
    assert np.diff(anchors.positions.to_array()).max() <= 4 * 512


def test_long_phrases_have_shortcuts_inside():
    rng = random.Random(4)
    base = bytes(rng.choices(b"ACG", k=9000))
    records = [base + b"TT" + base[:5000], base + b"TT", mutate(rng, base, b"ACG", 3)]
    distances = check(records, "dna", triggers=["TT"]).samples.shortcuts.distances.to_array()
    assert set(distances) == set(range(1024, 9000, 1024))


def test_the_file_is_the_same_for_any_threads_and_chunks(tmp_path):
    rng = random.Random(3)
    base = bytes(rng.choices(b"ACGT", k=3000))
    records = [mutate(rng, base, b"ACGTNNN", 20) for _ in range(20)] + [b"", b"NN"]
    path = tmp_path / "in.fa"
    path.write_bytes(b"".join(b">seq%d\n%s\n" % pair for pair in enumerate(records, 1)))
    for both_strands in [False, True]:
        files = set()
        for threads, chunk in [(1, 1 << 22), (2, 1 << 22), (1, 63), (2, 1000)]:
            options = BuildOptions(threads=threads, both_strands=both_strands)
            for source in [Files(path, chunk_bytes=chunk), Sequences(records, chunk)]:
                index_file.save(build.build_data(source, options), tmp_path / "out.tli")
                files.add((tmp_path / "out.tli").read_bytes())
        assert len(files) == 1


def test_a_collection_of_unknown_symbols_alone_matches_nothing():
    index = Index.from_sequences(["NNN", ""])
    assert (index.count("N"), index.count("A"), index.extract(0)) == (0, 0, b"NNN")
    assert len(index.locate("A")) == len(index.mems("ACGT", 1)) == 0
