"""Movi 2 (github.com/mohsenzakeri/Movi). Its times include reading the queries and printing."""

from pathlib import Path

import numpy as np

from experiments.config.specs import WorkloadSpec
from experiments.data.queries import Skipped
from experiments.measuring.processes import Finished
from experiments.measuring.timing import Pass
from experiments.peers.peer import Peer, integer_rows, number_in, write_fasta

# It finds MEMs only with a table of all strings of some length. This is the one in its own tests.
_TABLE_LENGTH = 12
_TABLE = ["--ftab-k", str(_TABLE_LENGTH)]


class Movi(Peer):
    name = "movi"
    programs = ("movi", "movi-prepare-ref")
    kinds = ({"count": "forward"}, {"mems": "both"})
    index_file = "index.movi"

    def build(self, kind: str, folder: Path) -> Finished:
        text = write_fasta(self.scratch / "text.fa", self.bench.segments())
        # Left to itself, `movi build` adds the reverse strand.
        strands = ["fw"] * (kind == "forward")
        self.call("movi-prepare-ref", text, folder / "ref.fa", "separators", *strands)
        options = ["--type", "regular", "--separators", "--skip-prepare"]
        options += _TABLE * (kind == "both")
        return self.call("movi", "build", *options, "-f", text, "-i", folder)

    def search(self, index: Path, spec: WorkloadSpec, patterns: list[bytes]) -> Pass:
        mems, least = spec.query == "mems", str(spec.min_length)
        if mems and (spec.min_length or 1) <= _TABLE_LENGTH:
            # It may never end.
            raise Skipped(f"its table needs a 'min_length' above {_TABLE_LENGTH}")
        queries = write_fasta(self.scratch / "queries.fa", patterns)
        options = ["--type", "regular", "-t", "1", "--stdout"]
        options += ["--mem", "--min-mem-length", least, *_TABLE] if mems else ["--count"]

        def run() -> tuple[float, np.ndarray]:
            finished = self.call("movi", "query", *options, "-i", index.parent, "-r", queries)
            seconds = number_in(finished.messages, r"processing the reads: ([\d.]+) sec")
            if mems:
                return seconds, integer_rows(finished.output, 4)
            # In the order in which they end: name, matched/length and the count of what matched.
            number, matched, length, count = integer_rows(finished.output.replace(b"/", b" "), 4).T
            counts = np.full(len(patterns), -1, np.int64)
            counts[number] = count * (matched == length)
            return seconds, counts

        return run
