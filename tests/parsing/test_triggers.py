import random

import numpy as np
import pytest

from parsing.triggers import SCAN_PADDING, Triggers

pytestmark = pytest.mark.bounds


def mirror(codes):
    return bytes(3 - code for code in reversed(codes))


def is_symmetric_trigger(window, modulus):
    """The rule for both strands, as docs/reference/index-file.md gives it."""
    total, repeats = 0, False
    for strand in (window, mirror(window)):
        hashed = 1
        for code in strand[: (len(window) + 1) // 2]:
            hashed = (hashed + code) * 0x9E3B % 2**16
        total += hashed ^ hashed >> 8
        head = strand[:8]
        repeats |= any(head[period:] == head[:-period] for period in range(1, len(head) // 2 + 1))
    return total * 0x9E3B % 2**16 < round(2**16 / modulus) and not repeats


def found_triggers(triggers, codes):
    padded = np.frombuffer(codes + bytes(SCAN_PADDING), np.uint8)
    positions = np.empty(len(padded), np.int64)
    count = triggers.find(padded, 0, len(codes) - triggers.window + 1, positions)
    return positions[:count].tolist()


@pytest.mark.parametrize(("window", "modulus"), [(1, 1), (2, 1), (5, 3), (8, 64), (9, 5), (64, 7)])
def test_both_strands_have_the_documented_triggers(window, modulus):
    rng, triggers = random.Random(window), Triggers.by_hash(window, modulus, both_strands=True)
    codes = bytes(rng.choices(range(4), [5, 1, 1, 2], k=3000))
    last = len(codes) - window
    found = found_triggers(triggers, codes)
    assert found
    assert found == [
        at for at in range(last + 1) if is_symmetric_trigger(codes[at : at + window], modulus)
    ]
    assert found_triggers(triggers, mirror(codes)) == [last - at for at in reversed(found)]


def test_a_set_is_symmetric_if_it_holds_its_mirrors_and_serves_both_strands():
    closed = [b"\0\3", b"\0\1", b"\2\3"]
    assert Triggers.from_set(closed, both_strands=True).symmetric
    assert not Triggers.from_set(closed).symmetric
    assert not Triggers.from_set(closed[:2], both_strands=True).symmetric
