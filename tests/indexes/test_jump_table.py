"""A jump does what its chain's steps would, for every row of a plain BWT."""

import numpy as np
import pytest

from indexes.jump_table import CHAIN, NO_JUMP, JumpTable
from indexes.runs import Runs

pytestmark = pytest.mark.bounds


@pytest.mark.parametrize("seed", range(5))
def test_a_jump_lands_where_its_steps_would(seed):
    random, size = np.random.default_rng(seed), 40
    text = np.tile(np.append(random.permutation(np.arange(1, size)), [7, 8]), 150)
    text[random.integers(0, len(text), 100)] = random.integers(1, size, 100)
    text = np.append(text, 0)
    spelled = text.astype(np.uint8).tobytes()
    bwt = text[np.array(sorted(range(len(text)), key=lambda at: spelled[at:])) - 1]
    searchable = np.arange(size) > 1
    table = JumpTable.build(Runs.from_bwt(bwt, size), searchable)
    least_rows = np.searchsorted(np.sort(text), np.arange(size + 1))

    sources = [symbol for symbol in range(size) if table.jump_of(symbol) != NO_JUMP]
    assert len(sources) > size / 2
    for source in sources:
        jump = table.jump_of(source)
        chain = [table.symbol(jump, link) for link in range(CHAIN)]
        assert searchable[[source, *chain]].all()
        rows = stepped = np.arange(least_rows[source], least_rows[source + 1] + 1)
        for symbol in chain:
            stepped = least_rows[symbol] + np.append(0, np.cumsum(bwt == symbol))[stepped]
        assert [table.land(jump, row) for row in rows.tolist()] == stepped.tolist()
