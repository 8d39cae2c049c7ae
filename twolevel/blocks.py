"""The parts from which a parse backend can be made (docs/how-to/plugins.md)."""

from indexes.backends.csa import Csa
from indexes.backends.fast_rlcsa import FastRlcsa
from indexes.backends.literal_fast_rlcsa import LiteralFastRlcsa
from indexes.backends.literal_rlcsa import LiteralRlcsa
from indexes.backends.literal_rlfm import LiteralRlfm
from indexes.backends.move import Move
from indexes.backends.rlcsa import Rlcsa
from indexes.backends.rlfm import Rlfm
from indexes.bwt.runs import Runs
from indexes.bwt.splitting import split_runs
from indexes.succinct.bits import PackedInts
from indexes.succinct.elias_fano import EliasFano
from indexes.succinct.interpolative import InterpolativeLists
from twolevel.construction.plain_parse import PlainParse

__all__ = [
    "Csa",
    "EliasFano",
    "FastRlcsa",
    "InterpolativeLists",
    "LiteralFastRlcsa",
    "LiteralRlcsa",
    "LiteralRlfm",
    "Move",
    "PackedInts",
    "PlainParse",
    "Rlcsa",
    "Rlfm",
    "Runs",
    "split_runs",
]
