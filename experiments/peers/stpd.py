"""STPD-index (github.com/regindex/STPD-index). It times each query that has a hit, with no I/O."""

from pathlib import Path

import numpy as np

from experiments.checking.answers import sorted_rows
from experiments.config.specs import WorkloadSpec
from experiments.measuring.processes import Finished
from experiments.measuring.timing import Pass
from experiments.peers.peer import Peer, number_in, write_fasta
from indexes.bwt.runs import prefix_sums


class Stpd(Peer):
    name = "stpd"
    # The last is its `locate`, a name that most systems have given to another program.
    programs = ("build_store_stpd_index", "stpd_small", "stpd-locate")
    kinds = ({"locate": "locate"}, {})
    index_file = "index.stpd"

    def build(self, kind: str, folder: Path) -> Finished:
        # It takes no symbol but A, C, G and T, so nothing can separate the segments.
        with (self.scratch / "text").open("wb") as file:
            file.writelines(self.bench.segments())
        # It expects to be run from the root of its source tree.
        helper = self.scratch / "build/sources/path-decomp-src/stpd_small"
        helper.parent.mkdir(parents=True)
        helper.symlink_to(self.path_of(helper.name))
        return self.call(self.programs[0], "-i", "text", "-o", folder / self.index_file)

    def hits(self, lines: list[bytes], length: int) -> np.ndarray:
        """From where each pattern's hits end in its text, less those that span two segments."""
        found = [np.array(line.split(), np.int64) for line in lines]
        query = np.repeat(np.arange(len(found)), [len(each) for each in found])
        last, collection = np.concatenate(found), self.bench.collection
        starts, ends = collection.segments
        joins = prefix_sums(ends - starts)
        segment = np.searchsorted(joins, last, side="right") - 1
        offset = last + 1 - length - joins[segment]
        record = np.searchsorted(collection.bounds, starts[segment], side="right") - 1
        start = starts[segment] + offset - collection.bounds[record]
        return sorted_rows(np.stack([query, record, start, np.ones_like(query)], 1)[offset >= 0])

    def search(self, index: Path, spec: WorkloadSpec, patterns: list[bytes]) -> Pass:
        queries = write_fasta(self.scratch / "queries.fa", patterns)
        arguments: list[str | Path] = ["-i", index, "-p", queries]
        self.call("stpd-locate", *arguments)
        lines = (self.scratch / "queries.fa.occs").read_bytes().splitlines()
        hits = self.hits(lines[1::2], len(patterns[0]))

        def run() -> tuple[float, np.ndarray]:
            # It still finds every hit, but writes only one, which keeps its cache warm.
            said = self.call("stpd-locate", *arguments, "-t", "1").output.decode()
            return number_in(said, r"queries = (\S+) sec"), hits

        return run
