"""Both levels of one text, from its dictionary, its parse's BWT and its text level."""

import numpy as np

from indexes.backends.protocol import Backend
from indexes.bwt.colex_runs import ColexRuns
from indexes.succinct.elias_fano import EliasFano
from indexes.text.seed_table import SeedTable
from parsing.alphabet import FIRST_LETTER, NO_SYMBOL, alphabet_named
from parsing.dictionary import Dictionary
from parsing.long_phrases import LongPhrases
from parsing.patterns import PatternParser
from parsing.phrase_orders import PhraseOrders
from parsing.phrases import Phrases
from twolevel.construction import samples
from twolevel.construction.parse_bwt import ParseBwt
from twolevel.construction.text_bwt import TextLevel
from twolevel.model.bridge import Bridge
from twolevel.model.levels import Levels
from twolevel.options import BuildOptions


def _colex_runs(parse: ParseBwt, phrases: Phrases, bridge: Bridge, exact: bool) -> ColexRuns:
    runs, colex_ranks = parse.cut_runs, phrases.mirrors
    if not exact:
        return ColexRuns.build(runs.starts if parse.sampled else runs.starts[:1], runs.starts[:0])
    if not len(colex_ranks):
        colex_ranks = np.empty(phrases.count, np.int32)
        colex_ranks[phrases.colex_order()] = np.arange(phrases.count, dtype=np.int32)
    return ColexRuns.build(runs.starts, colex_ranks[runs.symbols], bridge.parse_rows.to_array())


def index_phrases(
    phrases: Phrases, parse: ParseBwt, text: TextLevel, options: BuildOptions
) -> Levels:
    """With no backend yet."""
    exact, runs = options.phrases == "exact", parse.runs
    triggers, _ = options.parsing_for(options.alphabet)
    dictionary = Dictionary.build(phrases, exact)
    bridge = samples.build_bridge(phrases, parse, text.phrase_rows)
    phrase_rows = runs.block_starts[runs.symbol_starts if exact else slice(0)]
    alphabet = alphabet_named(options.alphabet)
    symbols = alphabet.codes + FIRST_LETTER
    symbols[~np.isin(symbols, text.index.common_first)] = NO_SYMBOL
    return Levels(
        symbols=symbols,
        text=text.index,
        seeds=SeedTable.build(text.index, symbols),
        parser=PatternParser(alphabet, triggers, dictionary),
        bridge=bridge,
        parse_rows=runs.rows,
        parse=Backend(),
        orders=PhraseOrders.build(phrases, dictionary) if exact else PhraseOrders.none(),
        phrase_rows=EliasFano.build(phrase_rows, runs.rows if exact else 0, rank=False),
        runs=_colex_runs(parse, phrases, bridge, exact),
        long_phrases=LongPhrases.build(phrases) if dictionary.mirrors.count else LongPhrases.none(),
    )
