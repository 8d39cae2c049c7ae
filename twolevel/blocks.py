"""The parts from which a parse backend can be made (docs/plugins.md)."""

from indexes.backends.csa import Csa
from indexes.backends.fast_rlcsa import FastRlcsa
from indexes.backends.literal_fast_rlcsa import LiteralFastRlcsa
from indexes.backends.literal_rlcsa import LiteralRlcsa
from indexes.backends.literal_rlfm import LiteralRlfm
from indexes.backends.move import Move
from indexes.backends.rlcsa import Rlcsa
from indexes.backends.rlfm import Rlfm
from indexes.bits import PackedInts
from indexes.elias_fano import EliasFano
from indexes.interpolative import InterpolativeLists
from indexes.runs import Runs
from indexes.splitting import split_runs
from twolevel.plain_parse import PlainParse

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
