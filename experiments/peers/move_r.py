"""Move-r (github.com/LukasNalbach/Move-r). It times each query itself, with no I/O."""

import functools
import tempfile
from pathlib import Path

import numpy as np

from experiments.checking.answers import sorted_rows
from experiments.config.specs import WorkloadSpec
from experiments.measuring.processes import Finished
from experiments.measuring.timing import Pass
from experiments.peers.peer import Peer, number_in
from indexes.bwt.runs import prefix_sums
from twolevel.errors import TwoLevelError


class MoveR(Peer):
    name = "move-r"
    programs = ("move-r-build", "move-r-count", "move-r-locate")
    kinds = ({"build": "count", "count": "count", "locate": "locate_move"}, {})
    index_file = "index.move-r"

    def build_options(self, kind: str) -> list[str | Path]:
        # This is its default, but unless it is named, a missing Big-BWT gives a wrong index.
        return ["-c", "bigbwt", self.bench.write_lines(self.scratch / "text")]

    def build(self, kind: str, folder: Path) -> Finished:
        options: list[str | Path] = ["-p", "1", "-s", kind, "-o", folder / "index"]
        return self.call(self.programs[0], *options, *self.build_options(kind))

    def write_patterns(self, patterns: list[bytes]) -> Path:
        header = b"# number=%d length=%d file=text forbidden=\n" % (len(patterns), len(patterns[0]))
        with tempfile.NamedTemporaryFile(dir=self.scratch, delete=False) as file:
            file.write(header + b"".join(patterns))
        return Path(file.name)

    def query(self, query: str, *arguments: str | Path) -> tuple[float, int]:
        """Seconds and occurrences."""
        figures = self.scratch / "figures"
        figures.unlink(missing_ok=True)
        self.call(self.programs[0].replace("build", query), "-m", figures, "text", *arguments)
        line = figures.read_text()
        seconds = number_in(line, rf"time_{query}=(\d+)") / 1e9
        return seconds, int(number_in(line, r"num_occurrences=(\d+)"))

    def count(self, *arguments: str | Path) -> tuple[float, np.ndarray]:
        seconds, _ = self.query("count", "-o", "counts", *arguments)
        return seconds, np.array((self.scratch / "counts").read_text().split()[1::2], np.int64)

    def listed(self, *arguments: str | Path) -> list[bytes]:
        """A line of hits for each pattern."""
        self.query("locate", "-o", "hits", *arguments)
        return (self.scratch / "hits").read_bytes().splitlines()

    def in_records(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From positions in its text, with one symbol after each segment, to record and start."""
        collection = self.bench.collection
        starts, ends = collection.segments
        line_starts = prefix_sums(ends - starts + 1)
        segment = np.searchsorted(line_starts, positions, side="right") - 1
        positions = positions + starts[segment] - line_starts[segment]
        record = np.searchsorted(collection.bounds, positions, side="right") - 1
        return record, positions - collection.bounds[record]

    def locating(self, hits: np.ndarray, listed: int, *arguments: str | Path) -> Pass:
        """Listing sorts and writes between queries, which would cool its cache: it is not timed."""

        def locate() -> tuple[float, np.ndarray]:
            seconds, total = self.query("locate", *arguments)
            if total != listed:
                raise TwoLevelError(f"it counted {total:,} hits but listed {listed:,}")
            return seconds, hits

        return locate

    def search(self, index: Path, spec: WorkloadSpec, patterns: list[bytes]) -> Pass:
        files = index, self.write_patterns(patterns)
        if spec.query == "count":
            return functools.partial(self.count, *files)
        found = [np.array(line.split(), np.int64) for line in self.listed(*files)]
        query = np.repeat(np.arange(len(found)), [len(each) for each in found])
        columns = [query, *self.in_records(np.concatenate(found)), np.ones_like(query)]
        return self.locating(sorted_rows(np.stack(columns, axis=1)), len(query), *files)


class MoveRRlzsa(MoveR):
    """With a compressed suffix array in place of φ: faster for many hits, and larger."""

    name = "move-r-rlzsa"
    kinds = ({"locate": "locate_rlzsa"}, {})
    index_file = "index.move-r-rlzsa"
