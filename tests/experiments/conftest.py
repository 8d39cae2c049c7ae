import pytest

from experiments.measuring.comparison import measure
from experiments.running.runner import run_experiment
from twolevel import backends

SIMULATED = "data = { simulate = { genomes = 6, length = 2000, mutation_rate = 0.01 } }\n"

# Each differs from the CSA only in how it is built.
PLUGINS = """
import dataclasses, os, pathlib, signal, time
from indexes.backends.csa import Csa

class Sound(Csa):
    pass

class Wrong(Csa):
    @classmethod
    def build(cls, runs):
        return super().build(dataclasses.replace(runs, symbols=runs.symbols[::-1].copy()))

class Raises(Csa):
    @classmethod
    def build(cls, runs):
        raise RuntimeError("no room\\nat all")

class Crashes(Csa):
    @classmethod
    def build(cls, runs):
        os.kill(os.getpid(), signal.SIGKILL)

class Stalls(Csa):
    '''Hangs once, in the first process to build it on a long text, and says which that is.'''
    @classmethod
    def build(cls, runs):
        if runs.rows > 7000:
            try:
                os.symlink(str(os.getpid()), pathlib.Path(__file__).with_name("stalled"))
                time.sleep(300)
            except FileExistsError:
                pass
        return super().build(runs)
"""


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(backends, "_registered", {})
    (tmp_path / "trials.py").write_text(PLUGINS)


@pytest.fixture
def write_config(tmp_path):
    def write(text):
        has_data = any(line.startswith(("data =", "[[data")) for line in text.splitlines())
        path = tmp_path / "trial.toml"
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

    def run(text, **options):
        run.measured, run.said = [], []
        options.setdefault("executor", in_process)
        return run_experiment(write_config(text), tmp_path / "out", run.said.append, **options)

    return run
