"""An experiment from its config to its raw results."""

import os
from collections.abc import Callable
from pathlib import Path

from experiments.config.plan import plan, with_data_file
from experiments.config.reading import read_config
from experiments.results import Journal, Row, is_bad, sole_use_of
from experiments.running.executors import Executor, in_child_process


def run_experiment(
    path: Path,
    folder: Path,
    say: Callable[[str], None],
    data_file: str | None = None,
    executor: Executor = in_child_process,
) -> list[Row]:
    """Run whatever of the config has no current result in `folder`, and return all its rows."""
    config = read_config(path)
    title = config.title or path.stem
    if data_file is not None:
        config = with_data_file(config, data_file)
        title += f", on {os.path.basename(data_file)}"
    comparisons = plan(config, path.absolute().parent)
    contenders = [each for comparison in comparisons for each in comparison.contenders]
    missing = {each.label for each in contenders if each.peer and each.version is None}
    if missing:
        say(f"not found on PATH, and left out: {', '.join(sorted(missing))}")

    with sole_use_of(folder):
        journal = Journal(folder, comparisons)
        done = len(comparisons) - len(journal.pending)
        if done:
            say(f"{done} of {len(comparisons)} comparisons are already in {folder}")
        if journal.pending:
            say("measuring; a first run on this machine also compiles, which is not timed")
            for number, rows in enumerate(executor(journal.pending, folder.absolute()), done + 1):
                journal.add(rows)
                label = "; ".join(rows[0][key] for key in ("data", "parser", "workload"))
                say(f"[{number}/{len(comparisons)}] {label}")
                for row in filter(is_bad, rows):
                    say(f"  {row['status']}: {row['contender']}: {row['message']}")
        return journal.finish(title)
