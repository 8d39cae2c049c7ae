"""Every use of a TokenIndex, which makes its kernels compile."""

import numpy as np

from twolevel.tokens.index import TokenIndex


def warm_up(backend: str) -> None:
    # Suffixes are sorted in one way if the collection repeats itself, and in another if not.
    random = np.random.default_rng(0)
    for sequences in (np.tile(random.integers(99, size=300), (20, 1)), [range(3000)]):
        index = TokenIndex.from_sequences(sequences, backend=backend)
        index.locate_many([sequences[0][:3], [2**63]])
