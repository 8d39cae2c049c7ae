"""Both levels of one text, from its dictionary, its parse's BWT and its text level."""

from dataclasses import dataclass

import numpy as np

from indexes.backends.protocol import Backend
from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.runs import Runs
from indexes.succinct.elias_fano import EliasFano
from indexes.text.seed_table import SeedTable
from indexes.text.text_index import TextIndex
from parsing.alphabet import FIRST_LETTER, NO_SYMBOL, alphabet_named
from parsing.dictionary import Dictionary
from parsing.patterns import PatternParser
from parsing.phrase_orders import PhraseOrders
from parsing.phrases import Phrases
from twolevel.construction import samples
from twolevel.construction.parse_bwt import ParseBwt
from twolevel.construction.text_level import TextLevel
from twolevel.model.bridge import Bridge
from twolevel.model.levels import Levels
from twolevel.options import BuildOptions


@dataclass(frozen=True, eq=False)
class DraftLevels:
    """Both levels of one text, short of the parse's backend."""

    text: TextIndex
    parser: PatternParser
    bridge: Bridge
    parse_runs: Runs
    orders: PhraseOrders
    phrase_rows: EliasFano
    runs: ColexRuns

    def finish(self, backend: Backend) -> Levels:
        symbols = self.parser.alphabet.codes + FIRST_LETTER
        symbols[~np.isin(symbols, self.text.common_first)] = NO_SYMBOL
        seeds, rows = SeedTable.build(self.text, symbols), self.parse_runs.rows
        rest = (self.orders, self.phrase_rows, self.runs)
        return Levels(symbols, self.text, seeds, self.parser, self.bridge, rows, backend, *rest)


def _colex_runs(parse: ParseBwt, orders: PhraseOrders, sampled: bool) -> ColexRuns:
    by_suffix, starts = orders.by_suffix.to_array(), parse.cut_starts
    if not len(by_suffix):
        return ColexRuns.build(starts if sampled else starts[:1], by_suffix)
    colex_ranks = np.empty(len(by_suffix), np.int32)
    colex_ranks[by_suffix] = np.arange(len(by_suffix))
    return ColexRuns.build(starts, colex_ranks[parse.runs.cut_at(starts).symbols])


def index_phrases(
    phrases: Phrases, parse: ParseBwt, text: TextLevel, alphabet_name: str, options: BuildOptions
) -> DraftLevels:
    alphabet, exact, runs = alphabet_named(alphabet_name), options.phrases == "exact", parse.runs
    dictionary = Dictionary.build(phrases, alphabet.code_bits, exact)
    orders = (
        PhraseOrders.build(phrases, dictionary, alphabet.code_bits)
        if exact
        else PhraseOrders.none()
    )
    phrase_rows = runs.block_starts[runs.symbol_starts if exact else slice(0)]
    return DraftLevels(
        text.index,
        PatternParser(alphabet, options.parsing_for(alphabet_name)[0], dictionary),
        samples.build_bridge(phrases, parse, text.phrase_rows),
        runs,
        orders,
        EliasFano.build(phrase_rows, runs.rows if exact else 0, rank=False),
        _colex_runs(parse, orders, sampled=len(parse.cut_positions) > 0),
    )
