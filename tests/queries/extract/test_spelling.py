"""Many ranges at once, against slices of the records."""

import numpy as np
import pytest
from cases import random_case

from twolevel.index import data_of
from twolevel.queries.extract.spelling import extract_ranges

pytestmark = pytest.mark.bounds


@pytest.mark.parametrize("seed", range(30))
def test_ranges_in_any_order(seed):
    case = random_case(seed, backend="fast-rlcsa")
    rng, data = np.random.default_rng(seed), data_of(case.index)
    text = b"".join(case.reference.records)
    records = rng.integers(0, data.records.count, 100)
    places = rng.integers(0, data.records.lengths[records] + 1, (2, 100))
    starts, ends = np.sort(places, axis=0) + data.records.input_starts[records]
    found = extract_ranges(data, starts, ends)
    expected = [text[start:end] for start, end in zip(starts, ends, strict=True)]
    assert [found.pattern(number) for number in range(100)] == expected
