"""What `twolevel compile` hands to `warm_up` in each query's folder."""

from collections.abc import Callable
from typing import Any


class Trial:
    """A tiny index. The current folder holds reads.fa, which has short and long queries."""

    def __init__(self, index: Any, path: str, run: Callable[[str], None]) -> None:
        self.index, self.stats, self._path, self._run = index, index.stats(), path, run
        self.is_dna = self.stats["alphabet"] == "dna"
        self.text = text = index.extract(0)
        # The commands ask in batches, and lone patterns have kernels of their own.
        self.patterns = [text[:12], text[100:1500], text[:700] + text[701:1500]]
        self.mismatches = ["", "-m 2", *["-m 1 -d"] * self.is_dna]

    def run(self, command: str, arguments: str = "reads.fa") -> None:
        self._run(f"{command} {self._path} {arguments}")
