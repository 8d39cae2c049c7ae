"""The count of queries that cannot match, against a scan."""

import random
import re

import numpy as np
import pytest

from twolevel.patterns import Patterns
from twolevel.unmatched import Unmatched


@pytest.mark.bounds
@pytest.mark.parametrize(
    ("alphabet", "degenerate", "unknown"),
    [("dna", False, "[NYL \n]"), ("dna", True, "[L \n]"), ("protein", False, "[ \n]")],
)
def test_causes_are_counted_over_batches(alphabet, degenerate, unknown):
    rng = random.Random(0)
    lengths = rng.choices([0, 1, 63, 64, 65, 128, 200], k=300)
    queries = ["".join(rng.choices("ACGTacgu" * 99 + "NYL \n", k=length)) for length in lengths]
    unmatched = Unmatched(alphabet, degenerate)
    for first in range(0, len(queries), 7):
        batch = queries[first : first + 7]
        longest = [max(map(len, re.split(unknown, each))) for each in batch]
        assert unmatched._stretches(Patterns.of(batch))[0].tolist() == longest
        unmatched.note(Patterns.of(batch), lambda at, first=first: f"q{first + at}")
    with pytest.warns(UserWarning) as heard:
        unmatched.warn()
    causes = [[not each for each in queries], [bool(re.search(unknown, each)) for each in queries]]
    for warning, flags in zip(heard, causes, strict=True):
        assert re.match(
            rf"{sum(flags)} queries .* first is 'q{np.argmax(flags)}'", str(warning.message)
        )
