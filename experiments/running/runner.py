"""An experiment from its config to its raw results."""

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from experiments.config.reading import read_config
from experiments.config.specs import Comparison, DataSpec, WorkloadSpec
from experiments.data.collection import Collection
from experiments.data.queries import Skipped
from experiments.peers import PEERS
from experiments.peers.peer import Bench
from experiments.results import Journal, Row, is_bad, scratch_in, sole_use_of
from experiments.running.child import in_child_process
from experiments.running.executors import Executor
from experiments.running.plan import plan, selected, with_data_file

Say = Callable[[str], None]


@dataclass(frozen=True)
class Experiment:
    title: str
    comparisons: list[Comparison]
    chosen: list[Comparison]  # Those to run now.

    @staticmethod
    def read(
        path: Path, data_file: str | None = None, simulated: bool = False, only: Sequence[str] = ()
    ) -> "Experiment":
        config = read_config(path)
        title = (config.title or path.stem) + ", simulated" * simulated
        if data_file is not None:
            config = with_data_file(config, data_file)
            title += f", on {os.path.basename(data_file)}"
        comparisons = plan(config, path.absolute().parent, simulated)
        return Experiment(title, comparisons, selected(comparisons, only))

    @property
    def missing_peers(self) -> list[str]:
        contenders = [each for comparison in self.chosen for each in comparison.contenders]
        return sorted({each.label for each in contenders if each.peer and each.version is None})

    def _name_missing_peers(self, say: Say) -> None:
        if self.missing_peers:
            say(f"not found on PATH, and left out: {', '.join(self.missing_peers)}")

    def run(self, folder: Path, say: Say, executor: Executor = in_child_process) -> list[Row]:
        """Run whatever has no current result in `folder`, and return all the rows."""
        self._name_missing_peers(say)
        with sole_use_of(folder):
            journal, total = Journal(folder, self.comparisons, self.chosen), len(self.chosen)
            done = total - len(journal.pending)
            if done:
                say(f"{done} of {total} comparisons are already in {folder}")
            if journal.pending:
                say("measuring; a first run on this machine also compiles, which is not timed")
                for rows in executor(journal.pending, folder.absolute()):
                    journal.add(rows)
                    done += 1
                    label = "; ".join(rows[0][key] for key in ("data", "parser", "workload"))
                    say(f"[{done}/{total}] {label}")
                    for row in filter(is_bad, rows):
                        say(f"  {row['status']}: {row['contender']}: {row['message']}")
            return journal.finish(self.title)

    def prepare_peers(self, folder: Path, say: Say) -> None:
        """Build the indexes that peers will query. Nothing is timed, so the machine may be busy."""
        self._name_missing_peers(say)
        wanted: dict[DataSpec, dict[tuple[str, str | None], WorkloadSpec]] = {}
        for comparison in self.chosen:
            spec = comparison.workload
            for each in comparison.contenders:
                if each.peer and each.version and spec.query != "build":
                    kind = PEERS[each.label].kind_for(spec)
                    wanted.setdefault(comparison.setup.data, {})[each.label, kind] = spec
        with sole_use_of(folder), scratch_in(folder.absolute()) as scratch:
            for data, indexes in wanted.items():
                bench = Bench(data, Collection.load(data), folder.absolute(), scratch)
                for (name, kind), spec in indexes.items():
                    with contextlib.suppress(Skipped):
                        PEERS[name](bench).kept_index(spec)
                        say(f"{data.label}: the {kind} index of {name} is ready")
