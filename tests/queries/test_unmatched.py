"""The count of queries that cannot match, against a scan."""

import random
import re
import warnings

import numpy as np
import pytest

from twolevel import Index
from twolevel.model.patterns import Patterns
from twolevel.queries.unmatched import Unmatched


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
        assert unmatched._segments(Patterns.of(batch))[0].tolist() == longest
        unmatched.note(Patterns.of(batch), lambda at, first=first: f"q{first + at}")
    with pytest.warns(UserWarning) as heard:
        unmatched.warn()
    causes = [[not each for each in queries], [bool(re.search(unknown, each)) for each in queries]]
    for warning, flags in zip(heard, causes, strict=True):
        assert re.match(
            rf"{sum(flags)} queries .* first is 'q{np.argmax(flags)}'", str(warning.message)
        )


@pytest.mark.bounds
@pytest.mark.parametrize("threads", [1, 3])
def test_a_batch_of_many_slices_warns_once_at_the_callers_line(threads):
    rng = random.Random(1)
    genome = "".join(rng.choices("ACGT", k=3000))
    index = Index.from_sequences({"a": genome})
    queries = [genome[start : start + 1000] for start in rng.choices(range(2000), k=2000)]
    for number in range(0, len(queries), 97):
        queries[number] = queries[number][::-1]  # No hit, and nothing to explain.
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.count_nonzero(index.count_many(queries, threads=threads) == 0) == 21
    queries[700], queries[1200], queries[1999] = "ACGTN", "", queries[1999] + "R"
    with pytest.warns(UserWarning) as heard:
        index.count_many(queries, threads=threads)
    empty, strange = (str(each.message) for each in heard)
    assert re.match(r"1 query is empty.*'queries\[1200\]'", empty)
    assert re.match(r"2 queries hold .* the first is 'ACGTN'", strange)
    assert {each.filename for each in heard} == {__file__}
