"""A TokenIndex as the subject of a comparison, and a plain suffix array as its baseline."""

from typing import Any

import numpy as np

from experiments.checking import answers, naive
from experiments.comparing.subjects import Subject
from experiments.config.specs import SUFFIX_ARRAY, Contender, WorkloadSpec
from experiments.data.collection import Collection
from experiments.measuring.timing import Entry, entry_for
from indexes.jit import Span, kernel
from indexes.sorting.suffixes import sort_integer_suffixes
from twolevel.tokens.batches import Tokens
from twolevel.tokens.data import draft_tokens, text_of
from twolevel.tokens.index import token_index_of


@kernel
def _bisect(text: Span, suffixes: Span, pattern: Span, low: int, past_equal: bool) -> int:
    """Manber and Myers's search, which skips what the pattern shares with both bounds."""
    high, shared_low, shared_high = len(suffixes), 0, 0
    while low < high:
        middle, shared = (low + high) >> 1, min(shared_low, shared_high)
        suffix = text[suffixes[middle] :]
        while shared < len(pattern) and suffix[shared] == pattern[shared]:
            shared += 1
        if past_equal if shared == len(pattern) else suffix[shared] < pattern[shared]:
            low, shared_low = middle + 1, shared
        else:
            high, shared_high = middle, shared
    return low


@kernel
def _count_in_suffix_array(
    text: Span, suffixes: Span, symbols: Span, bounds: Span, counts: Span
) -> None:
    for number in range(len(counts)):
        pattern = symbols[bounds[number] : bounds[number + 1]]
        low = _bisect(text, suffixes, pattern, 0, False)
        counts[number] = _bisect(text, suffixes, pattern, low, True) - low


class TokenSubject(Subject):
    def prepare(self, collection: Collection) -> dict[str, Any]:
        self._tokens = Tokens(collection.letters, np.zeros(0, np.uint8), collection.bounds)
        self._draft = draft_tokens(self._tokens, locate=False)
        self.runs = self._draft.runs
        return {}

    def _suffix_array_entry(self) -> Entry:
        vocabulary = self._draft.vocabulary
        text = text_of(self._tokens, vocabulary)
        suffixes = sort_integer_suffixes(text, self.runs.alphabet_size)

        def count(patterns: Span) -> Span:
            batch, counts = Tokens.of(patterns, "pattern"), np.empty(len(patterns), np.int64)
            _count_in_suffix_array(
                text, suffixes, vocabulary.symbols_of(batch), batch.bounds, counts
            )
            return counts

        parts = {"text": text.nbytes, "suffixes": suffixes.nbytes, "vocabulary": vocabulary.nbytes}
        return entry_for(count, {"index_bytes": sum(parts.values()), "index_bytes_by_part": parts})

    def entry(self, contender: Contender, spec: WorkloadSpec, patterns: Any) -> Entry:
        if contender.backend.name == SUFFIX_ARRAY:
            return self._suffix_array_entry()
        backend, facts = self.backend(contender.backend, contender.control)
        index = token_index_of(self._draft.finish(contender.backend.name, backend))
        sizes = {f"index_{key}": index.stats()[key] for key in ("bytes", "bytes_by_part")}
        return entry_for(index.count_many, facts | sizes)

    def naive_check(
        self, spec: WorkloadSpec, queries: Any, random: np.random.Generator
    ) -> answers.Check:
        if spec.query == "step":
            return super().naive_check(spec, queries, random)
        sample, (text, _, bounds) = answers.sample_of(len(queries), random), self._tokens
        return answers.counts_check(
            len(queries), sample, lambda: naive.count(text, bounds, list(queries[sample]))
        )
