"""Move-rb, the bidirectional index of the Move-r repository, for mismatches and edits."""

import functools
import re
from pathlib import Path

import numpy as np

from experiments.checking.answers import LEAST_DISTANCES, least_distances, sorted_rows
from experiments.config.specs import WorkloadSpec
from experiments.measuring.timing import Pass
from experiments.peers.move_r import MoveR
from experiments.peers.peer import write_fasta

_SCHEMES = ("min_u", "suffix_filter", "01", "pigeon_hole")
_NOT_DIGITS = re.compile(rb"\D+")


class MoveRb(MoveR):
    name = "move-rb"
    programs = ("move-rb-build", "move-rb-count", "move-rb-locate")
    kinds = ({"count": "count", "locate": "locate_move"}, {})
    index_file = "index.move-rb"
    inexact = True

    def build_options(self, kind: str) -> list[str | Path]:
        # Through Big-BWT, it crashes on an index that only counts.
        mode = "sa" if kind == "count" else "bigbwt"
        # Only with FASTA does it keep a hit from spanning two sequences.
        return ["-c", mode, "-f", write_fasta(self.scratch / "text.fa", self.bench.segments())]

    def _arguments(self, spec: WorkloadSpec, *files: Path) -> list[str | Path]:
        """With the search scheme that is fastest on the first batch."""
        metric = ["-d", "edit" if spec.edits else "hamming"] * (spec.query == "locate")

        def arguments(scheme: str) -> list[str | Path]:
            return [*metric, "-s", scheme, "-k", str(spec.mismatches or spec.edits), *files]

        if "peer_scheme" not in self.facts:
            times = {each: self.query(spec.query, *arguments(each))[0] for each in _SCHEMES}
            self.facts["peer_scheme"] = min(times, key=times.__getitem__)
        return arguments(self.facts["peer_scheme"])

    def search(self, index: Path, spec: WorkloadSpec, patterns: list[bytes]) -> Pass:
        arguments = self._arguments(spec, index, self.write_patterns(patterns))
        if spec.query == "count":
            return functools.partial(self.count, *arguments)
        # A hit is "(pos=7 len=24 err=1)", and its text starts with a separator.
        lines = self.listed(*arguments)
        found = [np.array(_NOT_DIGITS.sub(b" ", line).split(), np.int64) for line in lines]
        position, length, distance = np.concatenate(found).reshape(-1, 3).T
        query = np.repeat(np.arange(len(found)), [len(each) // 3 for each in found])
        record, start = self.in_records(position - 1)
        hits = np.stack([query, record, start, start + length, np.ones_like(query), distance], 1)
        if spec.edits:
            # It has its own rule for choosing among overlapping hits.
            self.facts["matches"] = LEAST_DISTANCES
        answer = least_distances(hits) if spec.edits else sorted_rows(hits)
        return self.locating(answer, len(hits), *arguments)


class MoveRbRlzsa(MoveRb):
    name = "move-rb-rlzsa"
    kinds = ({"locate": "locate_rlzsa"}, {})
    index_file = "index.move-rb-rlzsa"
