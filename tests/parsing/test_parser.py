import itertools
import random

import numpy as np
import pytest

from indexes.jit import kernel
from parsing.alphabet import UNKNOWN, alphabet_named
from parsing.bit_strings import PIECE_BITS, PRIME, fingerprint
from parsing.dictionary import ABSENT, UNDECIDED, Dictionary, Probe
from parsing.parser import Parser
from parsing.patterns import PatternParser
from parsing.phrases import TRIGGER
from parsing.triggers import SCAN_PADDING, Triggers

pytestmark = pytest.mark.bounds


def is_trigger(window, modulus):
    """The hash rule, as docs/reference/index-file.md gives it."""
    hashed = 1
    for code in window:
        hashed = (hashed + code) * 0x9E3B % 2**16
    hashed = (hashed ^ hashed >> 8) * 0x9E3B % 2**16
    head = window[:8]
    repeats = any(head[period:] == head[:-period] for period in range(1, len(head) // 2 + 1))
    return hashed < round(2**16 / modulus) and not repeats


def found_triggers(triggers, codes):
    padded = np.frombuffer(codes + bytes(SCAN_PADDING), np.uint8)
    positions = np.empty(len(padded), np.int64)
    count = triggers.find(padded, 0, len(codes) - triggers.window + 1, positions)
    return positions[:count].tolist()


@pytest.mark.parametrize(("window", "modulus"), [(1, 2), (2, 1), (5, 3), (8, 64), (9, 5), (64, 7)])
def test_the_hash_rule_is_the_documented_one(window, modulus):
    rng = random.Random(window)
    codes = bytes(rng.choices(range(4), k=3000)) + rng.randbytes(1000)
    windows = [codes[at : at + window] for at in range(len(codes) - window + 1)]
    expected = [at for at, each in enumerate(windows) if is_trigger(each, modulus)]
    assert expected
    assert found_triggers(Triggers.by_hash(window, modulus), codes) == expected


def test_short_tandem_repeats_hold_no_trigger():
    for period in range(1, 5):
        for unit in itertools.product(range(4), repeat=period):
            assert found_triggers(Triggers.by_hash(8, 1), bytes(unit) * 30) == []


def spelled(phrases, number):
    """A phrase as text symbols: # is 0, $ is 1, and code c is c + 2."""
    codes = phrases.codes()[phrases.starts[number] : phrases.starts[number + 1]].tolist()
    opening, closing = int(phrases.openings[number]), int(phrases.closings[number])
    marks = [[mark] * (mark != TRIGGER) for mark in (opening, closing)]
    return (*marks[0], *(code + 2 for code in codes), *marks[1])


def naive_phrases(segments, window, modulus):
    phrases = []
    for segment in segments:
        text = [1, *(code + 2 for code in segment), 1]
        last = len(segment) - window
        cuts = [at + 1 for at in range(last + 1) if is_trigger(segment[at : at + window], modulus)]
        ends = [cut + window for cut in cuts] + [len(text)]
        phrases += [tuple(text[start:end]) for start, end in zip([0, *cuts], ends, strict=True)]
    return [*phrases, (1, 0), (0, 1)]


@pytest.mark.parametrize("seed", range(30))
def test_the_parse_is_the_naive_one_in_any_chunks(seed):
    rng = random.Random(seed)
    window, modulus = rng.choice([1, 2, 4, 10]), rng.choice([1, 3, 20])
    segments = [bytes(rng.choices(range(4), k=rng.choice([1, 3, 200]))) for _ in range(5)]
    codes = np.frombuffer(b"".join(segments), np.uint8)
    breaks = np.cumsum([0, *map(len, segments[:-1])])
    parser, step = Parser(Triggers.by_hash(window, modulus), 2), rng.choice([1, 7, 1000])
    for at in range(0, len(codes), step):
        parser.feed(codes[at : at + step], breaks[(breaks >= at) & (breaks < at + step)] - at)
    parse = parser.finish()

    expected = naive_phrases(segments, window, modulus)
    dictionary = [spelled(parse.phrases, number) for number in range(parse.phrases.count)]
    assert dictionary == sorted(set(expected))
    assert [dictionary[rank] for rank in parse.sequence] == expected
    backwards = np.concatenate([piece for piece, _ in parse.reversed_text(False, 50)])
    assert np.array_equal(backwards, codes[::-1])


@pytest.mark.parametrize("exact", [True, False])
def test_patterns_are_parsed_into_the_same_ranks(exact):
    rng, dna, triggers = random.Random(1), alphabet_named("dna"), Triggers.by_hash(4, 8)
    text = bytes(rng.choices(b"ACGT", k=20_000))
    parser = Parser(triggers, 2)
    parser.feed(dna.codes[list(text)].astype(np.uint8), np.zeros(1, np.int64))
    parse = parser.finish()
    patterns = PatternParser(dna, triggers, Dictionary.build(parse.phrases, exact))

    def ranks_of(pattern):
        return patterns.parse_whole(np.frombuffer(pattern, np.uint8))

    def meets_unknown(start, end, limit):
        letters, room = text[:99] + b"N" + text[100:], np.empty(999, np.int64)
        return patterns.scan(letters, start, end, limit, patterns.packed_for(len(letters)), room)[1]

    assert ranks_of(text.lower().replace(b"t", b"U"))[1] == parse.sequence[1:-3].tolist()
    assert meets_unknown(0, 200, 200) and meets_unknown(99, 100, 100) and meets_unknown(3, 97, 200)
    assert not (
        meets_unknown(100, 300, 300) or meets_unknown(0, 99, 99) or meets_unknown(3, 96, 200)
    )
    known = {spelled(parse.phrases, rank): rank for rank in range(parse.phrases.count)}
    other = bytes(rng.choices(b"ACGT", k=20_000))
    cuts, ranks = ranks_of(other)
    symbols = (dna.codes[list(other)] + 2).tolist()
    phrases = [tuple(symbols[start : end + 4]) for start, end in itertools.pairwise(cuts)]
    assert ranks == [known.get(phrase, ABSENT) for phrase in phrases]
    assert 0 < ranks.count(ABSENT) < len(ranks)


def test_a_tag_that_two_phrases_share_is_not_taken_for_a_match():
    parser = Parser(Triggers.from_set([b"\0"]), 8)
    parser.feed(np.array([0, 1, 0, 2, 0, 3, 0], np.uint8), np.zeros(1, np.int64))
    built = Dictionary.build(parser.finish().phrases, True)
    held = built.slots[built.slots > 0] & (2**built.rank_bits - 1)
    # With no bits for a tag and one chain, every phrase is a candidate for every other.
    crowded = Dictionary(
        **built.parts() | {"rank_bits": 32, "slots": np.append(held, np.uint32(0))}
    )
    for middle, expected in [*zip([1, 2, 3], sorted(held), strict=True), (4, ABSENT)]:
        phrase = bytes([0, middle, 0]) + bytes(8)
        probes = Probe.array(1)
        probes["end"] = 24
        while probes["rank"] == UNDECIDED:
            crowded.step_probes(probes, phrase)
        assert probes["rank"] == expected


def test_fingerprints_are_karp_rabin():
    rng = random.Random(2)
    data = rng.randbytes(200) + b"\xff" * 100 + bytes(8)
    number = int.from_bytes(data, "little")
    for _ in range(200):
        (start, end) = sorted(rng.sample(range(2400), 2))
        base = rng.choice([PRIME - 1, rng.randrange(PRIME)])
        expected = (end - start + 1) * base
        for at in range(start, end, PIECE_BITS):
            expected = (expected + (number >> at) % 2 ** min(end - at, PIECE_BITS)) * base
        assert fingerprint(data, start, end, base) % PRIME == expected % PRIME


@kernel
def encode(alphabet, letters, codes, packed):
    return alphabet.encode_block(letters, 64, codes, packed)


def test_the_vector_encoder_agrees_with_the_table_on_every_byte():
    dna, codes, packed = alphabet_named("dna"), np.empty(64, np.uint8), np.empty(16, np.uint8)
    for letters in np.arange(256, dtype=np.uint8).reshape(4, 64):
        mask = encode(dna, letters, codes, packed)
        known = np.array([not mask >> at & 1 for at in range(64)])
        assert np.array_equal(known, dna.codes[letters] != UNKNOWN)
        assert np.array_equal(codes[known], dna.codes[letters][known])
        assert np.array_equal(packed.repeat(4) >> np.tile([0, 2, 4, 6], 16) & 3, codes)
