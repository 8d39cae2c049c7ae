import shutil
from pathlib import Path

import pytest

from experiments.comparing import subjects
from experiments.comparing.comparison import measure
from experiments.running.runner import Experiment
from twolevel import backends

SIMULATED = "data = { simulate = { genomes = 6, length = 2000, mutation_rate = 0.01 } }\n"


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(backends, "_registered", {})
    shutil.copy(Path(__file__).with_name("trials.py"), tmp_path)
    subjects.sound_builder_of.cache_clear()


@pytest.fixture
def write_config(tmp_path):
    def write(text):
        has_data = any(line.startswith(("data =", "[[data")) for line in text.splitlines())
        path = tmp_path / "trial.toml"
        text = "least_seconds = 0\n" * ("least_seconds" not in text) + text
        path.write_text("format = 1\nrepeats = 2\n" + SIMULATED * (not has_data) + text, "utf-8")
        return path

    return write


@pytest.fixture
def run(tmp_path, write_config):
    """Runs a config in this process. `run.measured` and `run.said` are of the latest run."""

    def in_process(comparisons, folder):
        for comparison in comparisons:
            run.measured.append(comparison)
            yield measure(comparison, folder)

    def run(text, executor=in_process, **options):
        run.measured, run.said = [], []
        experiment = Experiment.read(write_config(text), **options)
        return experiment.run(tmp_path / "out", run.said.append, executor)

    return run
