import naive
import pytest
from cases import random_case, random_patterns

from twolevel import Index, OptionError


def by_definition(reference, query):
    def longest_prefix(suffix):
        lengths = range(len(suffix))
        return next((n for n in lengths if not reference.occurs(suffix[: n + 1])), len(suffix))

    query = naive.without_gaps(query, reference.alphabet)
    return [longest_prefix(query[start:]) for start in range(len(query))]


@pytest.mark.bounds
@pytest.mark.parametrize("seed", range(16))
def test_they_equal_the_definition(seed):
    case = random_case(seed)
    for query in random_patterns(case, 12):
        found = case.index.matching_statistics(query[-70:])
        assert found.dtype == "int64"
        assert found.tolist() == by_definition(case.reference, query[-70:])


def test_they_need_mems():
    with pytest.raises(OptionError, match="mems=False"):
        Index.from_sequences(["GATTACA"], mems=False).matching_statistics("TTAC")
