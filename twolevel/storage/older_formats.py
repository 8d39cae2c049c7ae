"""The fields of an older file as the current format has them. Most additions are just empty."""

from typing import Any

import numpy as np

from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.run_starts import LONGEST_IN_BYTES, RunStarts
from indexes.bwt.runs import prefix_sums
from indexes.jit import Structure
from indexes.succinct.bits import PackedInts
from indexes.succinct.bitvector import BitVector
from indexes.succinct.elias_fano import EliasFano
from indexes.text.rlfm_index import RlfmIndex
from indexes.text.text_index import TextIndex
from parsing.long_phrases import LongPhrases
from parsing.phrase_orders import PhraseOrders

_NOTHING = np.zeros(0, np.int64)


def _taken(leaves: dict[str, Any], path: str) -> dict[str, Any]:
    """Those under this path, which are removed, by the rest of their names."""
    names = [name for name in leaves if name.startswith(f"{path}.")]
    return {name.removeprefix(f"{path}."): leaves.pop(name) for name in names}


def _add(leaves: dict[str, Any], path: str, **fields: Structure) -> None:
    for name, structure in fields.items():
        leaves.update(structure.leaves(f"{path}.{name}."))


def _levels_in(leaves: dict[str, Any]) -> list[str]:
    return [part for part in ("forward", "reverse") if f"{part}.parse_rows" in leaves]


def _from_format_1(description: dict[str, Any], leaves: dict[str, Any]) -> None:
    """Just enough to spell its records, from which `loading.py` builds it anew."""
    description |= {"genomes": description["records"], "genomes_by": "records", "names": "word"}
    description["samples"] = "dense"
    for part in _levels_in(leaves):
        _add(
            leaves,
            part,
            text=TextIndex.of_buckets(RlfmIndex(**_taken(leaves, f"{part}.text"))),
            orders=PhraseOrders.none(),
            phrase_rows=EliasFano.build(_NOTHING, 0, rank=False),
            runs=ColexRuns.build(np.zeros(1, np.int64), _NOTHING),
        )


def _from_format_3(leaves: dict[str, Any]) -> None:
    for part in _levels_in(leaves):
        leaves[f"{part}.parser.triggers.symmetric"] = False
        no_bits = BitVector.build(_NOTHING, 0, rank=True, select=True)
        _add(
            leaves, f"{part}.parser.dictionary", mirrors=PackedInts.build(_NOTHING), stored=no_bits
        )
        _add(leaves, part, long_phrases=LongPhrases.none())
    no_runs = ColexRuns.build(np.zeros(1, np.int64), _NOTHING)
    for part in ("forward", "reverse", "samples"):
        if keys := _taken(leaves, f"{part}.runs.run_starts"):
            lengths = np.diff(keys["lows"][: keys["count"] + 1]) % LONGEST_IN_BYTES
            starts = RunStarts.in_bytes(prefix_sums(lengths))
            _add(leaves, f"{part}.runs", starts=starts, groups=no_runs.groups, bases=no_runs.bases)
    if lows := _taken(leaves, "genome_sets.lows"):
        highs = PackedInts(**_taken(leaves, "genome_sets.highs"))
        sizes = PackedInts.build(highs.to_array() - PackedInts(**lows).to_array())
        numbers = PackedInts.build(np.arange(sizes.count))
        _add(leaves, "genome_sets", highs=highs, sizes=sizes, sets=numbers)


def bring_up_to_date(version: int, description: dict[str, Any], leaves: dict[str, Any]) -> None:
    if version == 1:
        _from_format_1(description, leaves)
    if version == 2:
        for part in _levels_in(leaves):
            _taken(leaves, f"{part}.jumps")
    if version <= 3:
        _from_format_3(leaves)
