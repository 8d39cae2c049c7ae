import functools

import numpy as np
import pytest

from experiments.structures.tuple_rlcsa import TupleRlcsa
from indexes.backends.contract import check_backend, check_steps
from indexes.bwt.runs import Runs


@pytest.mark.parametrize("backend", [TupleRlcsa, functools.partial(TupleRlcsa.build, k=1)])
def test_contract(backend):
    check_backend(backend, long_runs=True)


@pytest.mark.parametrize("k", [2, 3, 4, 7])
def test_tuples_of_any_length(k):
    random = np.random.default_rng(k)
    symbols = random.choice([0, 2, 3, 5, 6], 2000, p=[0.01, 0.3, 0.3, 0.2, 0.19])
    runs = Runs.from_bwt(np.repeat(symbols, random.integers(1, 30, 2000)), 8)
    check_steps(TupleRlcsa.build(runs, k), runs, random)


def test_tuples_shorten_the_lists_that_are_searched():
    runs = Runs.from_bwt(np.random.default_rng(0).integers(0, 4, 40_000), 4)
    for k in range(1, 6):
        psi = TupleRlcsa.build(runs, k).labelled.psi
        lengths = np.diff([psi.bounds(number) for number in range(4**k)])
        assert lengths.max() < 2 * runs.count / 4**k
        assert runs.count <= lengths.sum() < runs.count + 4 ** (k - 1)


@pytest.mark.parametrize(("k", "message"), [(0, "from 1 to"), (13, "lower k")])
def test_tuples_refuse_a_bad_k(k, message):
    with pytest.raises(ValueError, match=message):
        TupleRlcsa.build(Runs.from_bwt(np.arange(4), 4), k)
