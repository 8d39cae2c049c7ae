"""Sorting by packed keys against Python's own order of strings."""

import random

import numpy as np
import pytest

from indexes.bwt.runs import prefix_sums
from indexes.sorting.strings import (
    DEEP,
    POSITION_SHIFT,
    PackedStrings,
    Range,
    Strings,
    Suffix,
    sort_strings,
)
from indexes.succinct.bits import PackedInts

pytestmark = pytest.mark.bounds


def similar_strings(rng, letters, count, longest):
    """Prefixes and suffixes of a few relatives, so that many are equal or prefixes of others."""
    base = bytes(rng.choices(letters[: rng.choice([1, 2, 999])], k=longest))
    strings = []
    for _ in range(count):
        at, length = rng.randrange(longest), rng.randint(0, longest)
        changed = base[:at] + bytes(rng.choices(letters, k=rng.randint(0, 1))) + base[at + 1 :]
        strings.append(rng.choice([changed[:length], changed[length:], changed]))
    return strings


def joined(strings):
    codes = np.frombuffer(b"".join(strings), np.uint8)
    bits = 2 if codes.max(initial=0) < 4 else 8
    return Strings(bits, PackedInts.build(codes, bits).data, prefix_sums([len(s) for s in strings]))


@pytest.mark.parametrize("letters", [b"\0\1\2\3", b"\0\5", b"AXZ", b"\xff\0\x80"])
@pytest.mark.parametrize("backwards", [False, True])
def test_whole_strings(letters, backwards):
    rng = random.Random(1)
    for count, longest in [(1, 1), (5, 3), (300, 30), (9000, 70), (40, 2 * DEEP)]:
        strings = similar_strings(rng, letters, count, longest)
        order = sort_strings(joined(strings), backwards=backwards)
        read = [string[::-1] if backwards else string for string in strings]
        assert sorted(order) == list(range(count))
        assert [read[number] for number in order] == sorted(read)


@pytest.mark.parametrize("letters", [b"\0\1\2\3", b"\xff\0\x80"])
@pytest.mark.parametrize("longest", [DEEP - 1, DEEP, DEEP + 28, 3 * DEEP])
def test_suffixes_on_both_sides_of_the_deepest_key(letters, longest):
    for seed in range(3):
        strings = similar_strings(random.Random(seed), letters, 6, longest)
        order = np.arange(len(strings), dtype=np.int32)
        packed, stops = PackedStrings.build(joined(strings), order, backwards=False)
        packed = packed.with_deep_ranks(stops)
        spelled = {
            int(stop) + length: string[-length:]
            for stop, string in zip(stops[:-1], strings, strict=True)
            for length in range(1, len(string) + 1)
        }
        suffixes = Suffix.array(len(spelled))
        suffixes["tag"] = np.array(list(spelled)) << POSITION_SHIFT
        packed.give_keys(suffixes, 0)
        room = Suffix.array(len(spelled)), Range.array(len(spelled) // 2 + 1)
        packed.sort(suffixes, np.array([0, len(spelled)]), *room)
        found = [spelled[position] for position in (suffixes["tag"] >> POSITION_SHIFT).tolist()]
        assert found == sorted(spelled.values())
