"""Move-r (github.com/LukasNalbach/Move-r). It times each query itself, with no I/O."""

import functools
from pathlib import Path

import numpy as np

from experiments.checking.answers import sorted_rows
from experiments.config.specs import WorkloadSpec
from experiments.measuring.processes import Finished
from experiments.peers.peer import Peer, Search, number_in
from indexes.runs import prefix_sums
from twolevel.errors import TwoLevelError


class MoveR(Peer):
    name = "move-r"
    programs = ("move-r-build", "move-r-count", "move-r-locate")
    kinds = ({"build": "count", "count": "count", "locate": "locate_move"}, {})
    index_file = "index.move-r"

    def build(self, kind: str, folder: Path) -> Finished:
        text = self.bench.write_lines(self.scratch / "text")
        # This is its default, but unless it is named, a missing Big-BWT gives a wrong index.
        options = ["-c", "bigbwt", "-p", "1", "-s", kind]
        return self.call("move-r-build", *options, "-o", folder / "index", text)

    def _query(self, query: str, index: Path, *options: str | Path) -> tuple[float, int]:
        """Seconds and occurrences."""
        figures = self.scratch / "figures"
        figures.unlink(missing_ok=True)
        self.call(f"move-r-{query}", "-m", figures, "text", *options, index, "patterns")
        line = figures.read_text()
        seconds = number_in(line, rf"time_{query}=(\d+)") / 1e9
        return seconds, int(number_in(line, r"num_occurrences=(\d+)"))

    def _count(self, index: Path) -> tuple[float, np.ndarray]:
        seconds, _ = self._query("count", index, "-o", "counts")
        return seconds, np.array((self.scratch / "counts").read_text().split()[1::2], np.int64)

    def _hits(self, index: Path) -> np.ndarray:
        """From positions in its text, a stretch a line, to the collection's records."""
        self._query("locate", index, "-o", "hits")
        with (self.scratch / "hits").open("rb") as file:
            found = [np.array(line.split(), np.int64) for line in file]
        positions, collection = np.concatenate(found), self.bench.collection
        starts, ends = collection.stretches
        line_starts = prefix_sums(ends - starts + 1)
        stretch = np.searchsorted(line_starts, positions, side="right") - 1
        positions += starts[stretch] - line_starts[stretch]
        record = np.searchsorted(collection.bounds, positions, side="right") - 1
        query = np.repeat(np.arange(len(found)), [len(each) for each in found])
        columns = [query, record, positions - collection.bounds[record], np.ones_like(query)]
        return sorted_rows(np.stack(columns, axis=1))

    def search(self, index: Path, spec: WorkloadSpec, patterns: list[bytes]) -> Search:
        header = b"# number=%d length=%d file=text forbidden=\n" % (len(patterns), len(patterns[0]))
        (self.scratch / "patterns").write_bytes(header + b"".join(patterns))
        if spec.query != "locate":
            return functools.partial(self._count, index)
        # Listing sorts and writes between queries, which would cool its cache: do it once, untimed.
        hits = self._hits(index)

        def locate() -> tuple[float, np.ndarray]:
            seconds, total = self._query("locate", index)
            if total != len(hits):
                raise TwoLevelError(f"it counted {total:,} hits but listed {len(hits):,}")
            return seconds, hits

        return locate
