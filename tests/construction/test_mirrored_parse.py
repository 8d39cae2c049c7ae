"""A parse that is mirrored against one that was cut from both strands."""

import random

import numpy as np
import pytest

from parsing.parser import Parser
from parsing.triggers import Triggers

pytestmark = pytest.mark.bounds


def mirror(codes):
    return bytes(code ^ 3 for code in codes[::-1])


def fed(triggers, segments):
    parser = Parser(triggers, 2)
    breaks = np.cumsum([0, *map(len, segments[:-1])])
    parser.feed(np.frombuffer(b"".join(segments), np.uint8), breaks)
    return parser


@pytest.mark.parametrize("seed", range(40))
def test_mirroring_gives_the_parse_of_both_strands(seed):
    rng = random.Random(seed)
    triggers = Triggers.by_hash(rng.choice([1, 2, 4, 5, 10]), rng.choice([1, 3, 20]), True)
    segments = [bytes(rng.choices(range(4), k=rng.choice([1, 4, 300]))) for _ in range(4)]
    # A segment beside its mirror, one that is its own, and one with no trigger.
    segments += [mirror(segments[0]), segments[1] + mirror(segments[1]), bytes(90)]
    parse = fed(triggers, segments).finish()
    both = segments + [mirror(each) for each in segments[::-1]]
    expected = fed(triggers, both).snapshot().ranked(mirrored=False)

    assert np.array_equal(parse.sequence, expected.sequence)
    for field in ("packed", "starts", "borders"):
        assert np.array_equal(getattr(parse.phrases, field), getattr(expected.phrases, field))
    phrases = parse.phrases
    spelled = [bytes(each) for each in np.split(phrases.codes(), phrases.starts[1:-1])]
    assert [spelled[rank] for rank in phrases.mirrors] == [mirror(each) for each in spelled]
    assert np.array_equal(phrases.openings[phrases.mirrors], phrases.closings)
