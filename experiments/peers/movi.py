"""Movi 2 (github.com/mohsenzakeri/Movi). Its times include reading the queries and printing."""

from pathlib import Path

import numpy as np

from experiments.config.specs import WorkloadSpec
from experiments.measuring.processes import Finished
from experiments.measuring.timing import Pass
from experiments.peers.peer import Peer, integer_rows, number_in, write_fasta


class Movi(Peer):
    name = "movi"
    programs = ("movi", "movi-prepare-ref")
    kinds = ({"count": "forward"}, {})
    index_file = "index.movi"

    def build(self, kind: str, folder: Path) -> Finished:
        text = write_fasta(self.scratch / "text.fa", self.bench.stretches())
        # Left to itself, `movi build` adds the reverse strand.
        self.call("movi-prepare-ref", text, folder / "ref.fa", "separators", "fw")
        options = ["--type", "regular", "--separators", "--skip-prepare"]
        return self.call("movi", "build", *options, "-f", text, "-i", folder)

    def search(self, index: Path, spec: WorkloadSpec, patterns: list[bytes]) -> Pass:
        queries = write_fasta(self.scratch / "queries.fa", patterns)
        options = ["--type", "regular", "--count", "-t", "1", "--stdout"]

        def run() -> tuple[float, np.ndarray]:
            finished = self.call("movi", "query", *options, "-i", index.parent, "-r", queries)
            # In the order in which they end: name, matched/length and the count of what matched.
            number, matched, length, count = integer_rows(finished.output.replace(b"/", b" "), 4).T
            counts = np.full(len(patterns), -1, np.int64)
            counts[number] = count * (matched == length)
            return number_in(finished.messages, r"processing the reads: ([\d.]+) sec"), counts

        return run
