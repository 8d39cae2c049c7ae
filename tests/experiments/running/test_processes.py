"""Runs in processes of their own, which crash or are killed."""

import contextlib
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

from experiments.measuring.processes import run_program
from experiments.results import sole_use_of
from experiments.running.executors import on_dask
from twolevel import TwoLevelError

COMMAND = [sys.executable, "-m", "experiments"]
# The plug-in hangs once, on the third of these prefixes or a later one.
STALLING = """
backends = ["csa", {name = "trials.py:Trial", fault = 4}]
data = { simulate = { genomes = 6, length = 2000 }, records = [1, 2, 4, 5, 6] }
parser = { kind = "none" }
workload = { length = 20, symbols = 400 }
"""


CRASHING = """
backends = ["csa", {name = "trials.py:Trial", fault = 3}]
parser = { kind = "none" }
workload = [{length = 5, symbols = 50}, {length = 6, symbols = 60, backends = "csa"}]
"""


def wait_for(condition, running=lambda: True):
    deadline = time.monotonic() + 240
    while not condition():
        assert running() and time.monotonic() < deadline
        time.sleep(0.05)


def stalled_process(running):
    wait_for(Path("stalled").is_symlink, running)
    return int(os.readlink("stalled"))


def has_ended(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def stored():
    return [json.loads(line) for line in Path("out/results.jsonl").read_text().splitlines()]


@contextlib.contextmanager
def started(*command):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_killed_run_leaves_no_worker_and_resumes(write_config, run):
    with started(*COMMAND, "run", write_config(STALLING), "-o", "out") as process:
        worker = stalled_process(lambda: process.poll() is None)
    wait_for(lambda: has_ended(worker))
    before = stored()
    rows = run(STALLING)
    assert [each.setup.data.records for each in run.measured] == [4, 5, 6]
    assert [row["seconds"] for row in rows[:4]] == [row["seconds"] for row in before]
    assert [row["status"] for row in rows] == ["ok"] * 10
    assert sorted(os.listdir("out")) == ["results.csv", "results.jsonl"]


def test_a_crash_fails_the_run_but_keeps_the_rest(write_config):
    config = write_config(CRASHING)
    done = subprocess.run([*COMMAND, "run", config, "-o", "out"], capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.endswith("error: 2 of 3 cells failed or gave other answers\n")
    assert [row["status"] for row in stored()] == ["failed", "failed", "ok"]
    assert "the process died" in Path("out/report.html").read_text("utf-8")
    assert "bits a run" in done.stdout


def cluster(workers):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    options = {"scheduler_kwargs": {"dashboard": False}, "threads_per_worker": 1}
    return distributed.LocalCluster(n_workers=workers, **options, **local)


def test_dask_says_that_it_has_no_worker_and_outlives_a_killed_one(run):
    worker = [sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1"]
    worker += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    text, said = STALLING.replace("[1, 2, 4, 5, 6]", "[1, 4]"), []
    with ThreadPoolExecutor(1) as pool, cluster(0) as hub:
        running = pool.submit(run, text, executor=on_dask(hub.scheduler_address, said.append))
        wait_for(lambda: said, lambda: not running.done())
        with started(*worker, hub.scheduler_address) as first:
            child = stalled_process(lambda: not running.done())
            assert psutil.Process(child).ppid() == first.pid
        wait_for(lambda: has_ended(child))
        with started(*worker, hub.scheduler_address):
            rows = running.result(240)
    assert said[0].startswith("the scheduler has no worker")
    assert [row["status"] for row in rows] == ["ok"] * 4
    assert [row["data_records"] for row in stored()[::2]] == [1, 4]


def test_a_dask_worker_sees_an_edit_and_loses_one_comparison_to_a_crash(run):
    text, source = CRASHING.replace("fault = 3", "fault = 0"), Path("trials.py").read_text()
    with cluster(1) as hub:
        executor = on_dask(hub.scheduler_address, print)
        assert [row["status"] for row in run(text, executor=executor)] == ["ok"] * 3
        Path("trials.py").write_text(source.replace("fault == CRASHES", "fault == SOUND"))
        rows = run("seed = 2\n" + text, executor=executor)
    assert [row["status"] for row in rows] == ["failed", "failed", "ok"]


def test_dask_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(TwoLevelError, match=r"pip install .dask\[distributed\]"):
        on_dask("tcp://127.0.0.1:1", print)


def test_help_loads_no_heavy_library():
    script = "import sys, experiments.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "matplotlib", "pydantic", "distributed"} & set(loaded)


def test_peak_memory_is_the_programs_own(tmp_path):
    ours = np.ones(200_000_000, np.uint8)
    finished = run_program([sys.executable, "-S", "-c", "b'x' * int(6e7)"], tmp_path)
    assert 6e7 < finished.peak_bytes < ours.nbytes / 2


def test_ctrl_c_ends_the_child_on_a_dask_worker(write_config):
    with cluster(1) as hub:
        options = ["-o", "out", "--scheduler", hub.scheduler_address]
        with started(*COMMAND, "run", write_config(STALLING), *options) as process:
            child = stalled_process(lambda: process.poll() is None)
            process.terminate()  # As Ctrl-C does, which a job in the background would ignore.
            wait_for(lambda: has_ended(child))


def test_a_results_folder_is_locked_through_a_file(tmp_path):
    def use():
        with sole_use_of(tmp_path / "out"):
            return [path.is_file() for path in (tmp_path / "out").iterdir()]

    with ThreadPoolExecutor(1) as pool, sole_use_of(tmp_path / "out"):
        assert "another run is writing" in str(pool.submit(use).exception())
    assert use() == [True]
