"""Running again whatever the manual's pages show: their comments are the only list of it."""

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from experiments.config.reading import find_config
from experiments.config.schema import unknown
from experiments.report.manual import Manual, is_printed
from experiments.running.runner import Experiment, Say
from twolevel.errors import OptionError, TwoLevelError


class Job(NamedTuple):
    name: str  # Of a config, or of the file that keeps what the commands print.
    command: str  # Arguments of `twolevel-experiments`.


def _jobs_of(manual: Manual, page: Path) -> dict[str, Job]:
    jobs = {}
    for block in manual.blocks(page):
        # A summary only quotes a printed file, and the block that shows it says how it is made.
        for name in block.names:
            if block.kind == "summary" and is_printed(name):
                continue
            usual = f"benchmark {Path(name).stem}" if is_printed(name) else f"run {name}"
            jobs[name] = Job(name, block.request.get("command", usual))
    return jobs


def chosen_jobs(manual: Manual, names: Sequence[str]) -> list[Job]:
    """In the order of the names, or else of the pages."""
    pages = {page: _jobs_of(manual, page) for page in manual.pages()}
    every = {name: job for jobs in pages.values() for name, job in jobs.items()}
    known = {page.name: jobs for page, jobs in pages.items() if jobs}
    known |= {name: {name: job} for name, job in every.items()}
    chosen: dict[str, Job] = {}
    for name in names:
        if name not in known:
            raise OptionError(f"the manual shows no such results: {unknown('name', name, known)}")
        chosen |= known[name]
    return list((chosen or every).values())


def _output_of(command: str) -> bytes:
    arguments = [os.path.expandvars(word) for word in shlex.split(command)]
    for unset in (word for word in arguments if word.startswith("$")):
        raise TwoLevelError(f"set {unset.partition('/')[0]}, for `{command}`")
    done = subprocess.run([sys.executable, "-m", "experiments", *arguments], stdout=subprocess.PIPE)
    if done.returncode:
        raise TwoLevelError(f"`{command}` ended with status {done.returncode}")
    return done.stdout


def _run(manual: Manual, job: Job, say: Say) -> None:
    if is_printed(job.name):
        manual.keep_printed(job.name, _output_of(job.command))
        return
    experiment = Experiment.read(find_config(job.name))
    if experiment.missing_peers:
        raise TwoLevelError(f"not found on PATH: {', '.join(experiment.missing_peers)}")
    folder = Path("results", job.name)
    experiment.run(folder, say)
    manual.keep(folder)


def run_jobs(manual: Manual, jobs: list[Job], say: Say) -> None:
    """One that cannot be done keeps its old results, and the others go on."""
    failed = []
    for job in jobs:
        start = time.perf_counter()
        try:
            _run(manual, job, say)
            say(f"{job.name}: stored, after {time.perf_counter() - start:.0f} s")
        except TwoLevelError as error:
            say(f"{job.name}: {error}")
            failed.append(job.name)
    for page in manual.update(drawn=[job.name for job in jobs]):
        say(f"updated {page}")
    if failed:
        raise TwoLevelError(f"these keep their old results: {', '.join(failed)}")
