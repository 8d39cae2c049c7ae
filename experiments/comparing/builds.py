"""Our side of a `build` workload: a fresh process, from its start to the saved file."""

import dataclasses
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from experiments.comparing.subjects import options_for, sound_builder_of
from experiments.config.specs import Contender, DataSpec, Located, Setup
from experiments.data.collection import Collection
from experiments.measuring.processes import run_program
from experiments.measuring.timing import Entry
from twolevel import Index

_WARM_UP_SYMBOLS = 1 << 20


def _as_file(data: DataSpec, collection: Collection, path: Path) -> DataSpec:
    """So that simulating is no part of the build's time."""
    if data.file or collection.alphabet == "bytes":
        return data
    with path.open("wb") as file:
        for number, record in enumerate(np.split(collection.letters, collection.bounds[1:-1])):
            file.writelines((b">%d\n" % number, record.data, b"\n"))
    return DataSpec(data.name, Located(str(path), ""), (), collection.alphabet)


def build_entry(setup: Setup, contender: Contender, collection: Collection, scratch: Path) -> Entry:
    spec, folder, facts = contender.backend, Path(tempfile.mkdtemp(dir=scratch)), dict[str, Any]()
    sound_builder_of(spec)
    options = dataclasses.replace(
        options_for(setup, collection.alphabet), threads=contender.threads
    )
    data = _as_file(setup.data, collection, folder / "simulated.fa")

    def build(data: DataSpec) -> tuple[float, int, bool]:
        """Seconds, peak bytes, and whether it had to compile."""
        task = (data, options, spec.name, spec.plugin and spec.plugin.path, dict(spec.parameters))
        (folder / "task").write_bytes(pickle.dumps(task))
        command = [sys.executable, "-m", "experiments.comparing.fresh_build", "task", "index"]
        finished = run_program([*command], folder)
        return finished.seconds, finished.peak_bytes, b"compiled" in finished.output

    def timed_build(patterns: list[bytes]) -> tuple[float, Any]:
        seconds, peak, compiled = build(data)
        if compiled:
            seconds, peak, _ = build(data)
        facts["peak_bytes"] = max(facts.get("peak_bytes", 0), peak)
        facts["index_bytes"] = (folder / "index").stat().st_size
        return seconds, Index.load(folder / "index").count_many(patterns)

    if len(collection.letters) > _WARM_UP_SYMBOLS:
        build(dataclasses.replace(data, records=None, symbols=_WARM_UP_SYMBOLS))
    return Entry(lambda patterns: lambda: timed_build(patterns), np.asarray, facts)
