"""The count of queries that cannot match, against a scan."""

import random
import re
import warnings

import numpy as np
import pytest

from twolevel import Index
from twolevel.index import engine_of
from twolevel.queries.asking import Batch, Question
from twolevel.queries.misses import Symbols
from twolevel.queries.tolerance import Tolerance


@pytest.mark.bounds
@pytest.mark.parametrize(
    ("alphabet", "degenerate", "unknown"),
    [("dna", False, "[NL7]"), ("dna", True, "[L7]"), ("protein", False, "7")],
)
def test_causes_are_counted_over_batches(alphabet, degenerate, unknown):
    rng = random.Random(0)
    lengths = rng.choices([0, 1, 63, 64, 65, 128, 200], k=300)
    queries = ["".join(rng.choices("ACGTacgu" * 40 + "NYL7- \n", k=length)) for length in lengths]
    queries.append("--\n")
    engine = engine_of(Index.from_sequences(["ACGT"], alphabet=alphabet))
    names, symbols = [f"q{at}" for at in range(len(queries))], Symbols.of(engine.description)
    batches = [Batch(symbols, queries[at : at + 7], names[at:]) for at in range(0, 301, 7)]
    with pytest.warns(UserWarning) as heard:
        asked = Question(engine, batches).whole_patterns(Tolerance(degenerate=degenerate))
        searched = [each.patterns.pattern(at) for each in asked for at in range(each.size)]
    assert searched == [re.sub(r"[-\s]", "", each).encode() for each in queries]
    causes = [[not each for each in searched], [bool(re.search(unknown, each)) for each in queries]]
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
    queries[700], queries[1200], queries[1999] = "ACGTN", "", queries[1999] + "X"
    with pytest.warns(UserWarning) as heard:
        index.count_many(queries, threads=threads)
    empty, strange = (str(each.message) for each in heard)
    assert re.match(r"1 query is empty.*'queries\[1200\]'", empty)
    assert re.match(r"2 queries hold .* the first is 'ACGTN'", strange)
    assert {each.filename for each in heard} == {__file__}
