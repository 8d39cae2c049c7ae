import random
import threading
import tracemalloc

import pytest

from twolevel import Index, OptionError, ResourceError
from twolevel.index import data_of
from twolevel.model.patterns import Patterns
from twolevel.queries.approximate import backtracking, contexts
from twolevel.queries.approximate.variants import count_inexact, find_variants
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime import progress

LENGTH = 200_000
ANYTHING = Patterns.of(["N" * 30])
CODES = Tolerance(degenerate=True)


@pytest.fixture(scope="module")
def genome():
    """It has no locate samples."""
    letters = bytes(random.Random(0).choices(b"ACGT", k=LENGTH))
    return data_of(Index.from_sequences([letters], locate=False, both_strands=False))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mismatches": 9}, "from 0 to 8"),
        ({"edits": -1}, "from 0 to 8"),
        ({"edits": 1.5}, "must be an integer"),
        ({"mismatches": 1, "edits": 1}, "not both"),
        ({"degenerate": "no"}, "True or False"),
    ],
)
def test_a_wrong_tolerance_is_refused(options, message):
    with pytest.raises(OptionError, match=message):
        Tolerance(**options)


@pytest.mark.parametrize("method", ["count", "search", "variants"])
def test_a_question_that_does_not_fit_is_refused(method):
    with pytest.raises(OptionError, match="'AC-G' has length 3"):
        getattr(Index.from_sequences(["ACGT"]), method)("AC-G", mismatches=3)
    protein = Index.from_sequences(["MKLV"], alphabet="protein")
    with pytest.raises(OptionError, match="needs an index of dna"):
        getattr(protein, method)("MKL", degenerate=True)


def test_no_patterns_and_empty_ones(genome):
    assert len(count_inexact(genome, Patterns.of([]), Tolerance(edits=1))) == 0
    assert count_inexact(genome, Patterns.of(["", "N", ""]), CODES).tolist() == [0, LENGTH, 0]
    assert len(find_variants(genome, Patterns.of([""]), CODES).counts) == 0


def test_counting_holds_no_strings(genome):
    count_inexact(genome, Patterns.of(["N"]), CODES)
    tracemalloc.start()
    counts = count_inexact(genome, ANYTHING, CODES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counts.tolist() == [LENGTH - 29]
    assert peak < 20 * LENGTH


def test_too_many_variants_are_refused_by_name(genome, monkeypatch):
    monkeypatch.setattr(contexts, "MAX_HELD_BYTES", 10**6)
    patterns = Patterns.of(["ACGTACGT", "N" * 30, "ACGTACGT"])
    with pytest.raises(ResourceError, match=r"match 'N{30}' take over 1 MB"):
        find_variants(genome, patterns, CODES)


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_is_heard_within_a_pattern_and_can_stop_every_thread(genome, threads, monkeypatch):
    monkeypatch.setattr(contexts, "_SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr(backtracking, "_STEPS_IN_CALL", 1000)
    heard = []

    def hear(done, total):
        heard.append((done, total))
        if len(heard) > 3 and threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), progress.reported_to(progress.Stage(hear)):
        count_inexact(genome, Patterns.of(["N" * 300] * 2), CODES, threads=threads)
    assert set(heard) == {(0, None)} and len(heard) > 3
