"""ropebwt3 (github.com/lh3/ropebwt3). Its times include reading the queries and printing."""

import os
from pathlib import Path

import numpy as np

from experiments.config.specs import WorkloadSpec
from experiments.measuring.processes import Finished
from experiments.measuring.timing import Pass
from experiments.peers.peer import Peer, integer_rows, number_in, write_fasta

_REAL_TIME = r"Real time: ([\d.]+) sec"


class Ropebwt3(Peer):
    name = "ropebwt3"
    programs = ("ropebwt3",)
    kinds = (
        {"build": "forward", "count": "forward"},
        {"build": "both", "count": "both", "mems": "both"},
    )
    index_file = "index.fmd"

    def build(self, kind: str, folder: Path) -> Finished:
        text = self.bench.write_lines(self.scratch / "text")
        options = ["-t1", "-L", *["-R"] * (kind == "forward"), "-d"]
        return self.call("ropebwt3", "build", *options, "-o", folder / self.index_file, text)

    def built_size(self, index: Path, spec: WorkloadSpec) -> int:
        """It locates with samples of the suffix array, which a further, untimed command takes."""
        if "locate" in spec.holds and "samples_bytes" not in self.facts:
            samples = self.scratch / "index.fmd.ssa"
            self.call("ropebwt3", "ssa", "-s8", f"-t{os.cpu_count()}", "-o", samples, index)
            self.facts["samples_bytes"] = samples.stat().st_size
        return index.stat().st_size + self.facts.get("samples_bytes", 0)

    def search(self, index: Path, spec: WorkloadSpec, patterns: list[bytes]) -> Pass:
        queries = write_fasta(self.scratch / "queries.fa", patterns)
        nothing = write_fasta(self.scratch / "nothing.fa", [])
        command = ["mem", "-t1", f"-l{spec.min_length}"] if spec.query == "mems" else ["suffix"]

        def run() -> tuple[float, np.ndarray]:
            loading, whole = (self.call("ropebwt3", *command, index, f) for f in (nothing, queries))
            seconds = number_in(whole.messages, _REAL_TIME) - number_in(
                loading.messages, _REAL_TIME
            )
            rows = integer_rows(whole.output, 4)
            # `suffix` gives the longest suffix that occurs: name, start, length and count.
            return seconds, rows if spec.query == "mems" else rows[:, 3] * (rows[:, 1] == 0)

        return run
