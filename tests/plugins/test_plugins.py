import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from indexes.backends.csa import Csa
from indexes.backends.fast_rlcsa import FastRlcsa
from twolevel import (
    Backend,
    Index,
    IndexFileError,
    OptionError,
    backends,
    check_backend,
    register_backend,
)
from twolevel.backends import PLUGINS_VARIABLE, backend_named, load_plugin
from twolevel.index import data_of
from twolevel.storage import index_file

PAGE = (Path(__file__).parents[2] / "docs/how-to/plugins.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"^```\w+\n(.*?)^```", PAGE, re.M | re.S)
PLUGIN, USAGE, SHELL, VARIANT, VARIANT_USAGE, ENTRY_POINTS = EXAMPLES
UNREGISTERED = PLUGIN.replace('register_backend("plain-psi", PlainPsi)', "")
GENOME = "GATTACAGGCTTAACGTCCATGAGTC" * 40


@pytest.fixture(autouse=True)
def clean_slate(tmp_path, monkeypatch):
    monkeypatch.setattr(backends, "_registered", {})
    monkeypatch.delenv(PLUGINS_VARIABLE, raising=False)
    monkeypatch.chdir(tmp_path)
    yield
    for module in ("plain_psi", "packed_rlcsa"):
        sys.modules.pop(module, None)


def test_the_documented_example(tmp_path, monkeypatch):
    Path("plain_psi.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    exec(USAGE, {})
    assert Index.load("example.tli").stats()["backend"] == "plain-psi"
    backends._registered.clear()
    with pytest.raises(IndexFileError, match=r"no backend 'plain-psi'.*register_backend"):
        Index.load("example.tli")


def test_the_documented_variant_needs_no_private_module(tmp_path, monkeypatch, capsys):
    imported = re.findall(r"^(?:from|import) (\S+)", VARIANT, re.M)
    assert imported == ["twolevel", "twolevel.blocks"]
    Path("packed_rlcsa.py").write_text(VARIANT)
    monkeypatch.syspath_prepend(tmp_path)
    exec(VARIANT_USAGE, {})
    assert re.fullmatch(r"(\w+Rlcsa [\d.]+ bits a run\n){2}", capsys.readouterr().out)
    assert backend_named("packed-rlcsa").__name__ == "PackedRlcsa"


def test_the_documented_commands():
    Path("plain_psi.py").write_text(PLUGIN)
    Path("genomes.fa").write_text(f">a\n{GENOME}\n")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path}
    done = subprocess.run(["sh", "-ec", SHELL], env=environment, capture_output=True, text=True)
    assert done.stdout.split()[-1:] == ["40"], done.stderr


def test_the_documented_entry_point(tmp_path, monkeypatch):
    ((group, points),) = tomllib.loads(ENTRY_POINTS)["project"]["entry-points"].items()
    lines = [f"[{group}]", *map(" = ".join, points.items()), "broken = no_such_module:Class"]
    metadata = tmp_path / "plain_psi-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: plain-psi\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("\n".join(lines))
    Path("plain_psi.py").write_text(UNREGISTERED)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(OptionError, match=r"choose from fast-rlcsa, .*plain-psi"):
        backend_named("plain")
    assert "plain_psi" not in sys.modules
    assert backend_named("plain-psi").__name__ == "PlainPsi"
    with pytest.raises(OptionError, match="cannot load the plug-in no_such_module:Class"):
        backend_named("broken")


def test_load_plugin_gives_the_name():
    Path("named.py").write_text(PLUGIN)
    Path("my plug.in.py").write_text("from plain_psi import PlainPsi as Bare")
    Path("plain_psi.py").write_text(UNREGISTERED)
    for _ in range(2):
        assert load_plugin("named.py:PlainPsi") == "plain-psi"
        assert load_plugin("my plug.in.py:Bare") == "Bare"
    assert backend_named(load_plugin("indexes.backends.csa:Csa")) is Csa


def test_a_file_is_the_module_of_its_name_unless_that_is_taken():
    Path("plain_psi.py").write_text(PLUGIN)
    Path("json.py").write_text(UNREGISTERED)
    assert backend_named(load_plugin("plain_psi.py:PlainPsi")) is __import__("plain_psi").PlainPsi
    assert load_plugin("json.py:PlainPsi") == "PlainPsi"
    assert hasattr(__import__("json"), "dumps")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("file.py", "FILE.py:Class or module:Class"),
        ("missing.py:Class", "No such file"),
        ("broken.py:Class", "SyntaxError"),
        ("json:Missing", "no attribute 'Missing'"),
        ("json:JSONDecoder", "not a subclass"),
    ],
)
def test_load_plugin_names_the_cause(source, message):
    Path("broken.py").write_text("class (")
    with pytest.raises(OptionError, match=message):
        load_plugin(source)


@pytest.mark.parametrize("name", ["marker.py:Class", "marker:Class", "marker"])
def test_loading_imports_nothing_that_the_file_names(name, tmp_path, monkeypatch):
    Path("marker.py").write_text("open('imported', 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    contents = data_of(Index.from_sequences([GENOME]))
    contents.description["backend"] = name
    Path("odd.tli").write_bytes(b"".join(map(bytes, index_file._pieces(contents))))
    with pytest.raises(IndexFileError, match="there is no backend"):
        Index.load("odd.tli")
    assert not Path("imported").exists()


def with_field(hint, value=None):
    class Extended(Csa):
        extra: hint

        @classmethod
        def build(cls, runs):
            return cls(*Csa.build(runs).parts().values(), value)

    return Extended


class NoKernel(Csa):
    def seek(self, row):
        return (row,)


@pytest.mark.parametrize(
    ("name", "backend", "message"),
    [
        ("csa", FastRlcsa, "is taken"),
        ("a:b", Csa, "letters, digits"),
        ("mine", Backend, "no class method `build`"),
        ("mine", NoKernel, "NoKernel.seek must be a method under"),
        ("mine", with_field(float), "Extended.extra must be hinted"),
        ("mine", with_field(Backend), "Extended.extra must be hinted"),
        ("mine", with_field(int | None), "Extended.extra must be hinted"),
        ("mine", with_field("Undefined"), "cannot be read"),
    ],
)
def test_registering_refuses(name, backend, message):
    with pytest.raises(OptionError, match=message):
        register_backend(name, backend)


class Unhinted(Csa):
    @classmethod
    def build(cls, runs):
        backend = super().build(runs)
        object.__setattr__(backend, "extra", runs.starts)
        return backend


class BuildsAnother(Csa):
    build = staticmethod(FastRlcsa.build)


@pytest.mark.parametrize(
    ("backend", "message"),
    [
        (with_field(int, 0.5), "extra is hinted as int, but is a float"),
        (with_field(Csa, np.zeros(1, int)), "extra must be a Csa, but is a ndarray"),
        (with_field(np.ndarray, np.zeros((2, 2), int)), "1-D array of integers"),
        (Unhinted, "extra has no type hint"),
        (BuildsAnother, "must be a BuildsAnother, but is a FastRlcsa"),
    ],
)
def test_a_field_that_would_not_load_is_refused_before_writing(backend, message):
    with pytest.raises(TypeError, match=message):
        check_backend(backend)
    register_backend("mine", backend)
    Path("old.tli").write_text("old")
    with pytest.raises(IndexFileError, match=message):
        Index.from_sequences([GENOME], backend="mine").save("old.tli")
    assert Path("old.tli").read_text() == "old"


@pytest.mark.parametrize("name", ["move", "rlfm"])
def test_the_baselines_save_and_load(name):
    Index.from_sequences([GENOME], backend=name, window=2, modulus=3).save("saved.tli")
    assert Index.load("saved.tli").count(GENOME[:260]) == 31
