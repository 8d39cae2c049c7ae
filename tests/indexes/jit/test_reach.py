"""No way of changing the code behind a kernel leaves it running, or caching, the old code."""

import importlib
import itertools
import sys

import numba
import numpy as np
import pytest

from indexes.backends.protocol import Backend, cursor_words
from indexes.jit import Structure, cache, kernel, kernels
from indexes.jit.reach import Reach

_HEAD = """
from typing import NamedTuple
import numpy as np
from numba import types
from numba.extending import intrinsic
from indexes.jit import Record, Structure, kernel, stack_records
"""
_HELPER = """
AMOUNT = 1
TABLE = np.array([0, 1])

@kernel
def add(x):
    return x + AMOUNT

class Adder(Structure):
    x: int
    @kernel
    def get(self):
        return add(self.x)

class Holder(Structure):
    inner: Adder

class Pair(NamedTuple):
    x: int
    @kernel
    def get(self):
        return add(self.x)

@intrinsic
def amount(typing_context):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, AMOUNT)

def adding(step):
    return kernel(lambda x: x + step)

closure = adding(AMOUNT)
"""
# How the caller imports its helper, what its kernel returns, and from what.
_CALLERS = {
    "two in a line": ("import os, {0} as mine", "mine.add(x)", "0"),
    "indented": ("if True:\n    from {0} import add", "add(x)", "0"),
    "by name": ("add = __import__('{0}').add", "add(x)", "0"),
    "constant": ("import {0} as mine", "x + mine.AMOUNT", "0"),
    "table": ("from {0} import TABLE", "TABLE[x]", "1"),
    "method": ("from {0} import Adder, Holder", "x.inner.get()", "Holder(Adder(0))"),
    "tuple's method": ("from {0} import Pair", "Pair(x).get()", "0"),
    "intrinsic": ("from {0} import amount", "amount()", "0"),
    "closure": ("from {0} import closure", "closure(x)", "0"),
}
_numbers = itertools.count()


class Project:
    """A caller and its helper, in two folders."""

    def __init__(self, folder, monkeypatch):
        self.names = [f"{role}_{next(_numbers)}" for role in ("helper", "caller")]
        self.files = [folder / name / f"{name}.py" for name in self.names]
        self.compiled = []
        for file in self.files:
            file.parent.mkdir()
            monkeypatch.syspath_prepend(file.parent)
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        monkeypatch.setattr(cache, "cache_folder", lambda: folder)
        monkeypatch.setattr(cache, "_folder", lambda: folder)
        monkeypatch.setattr(kernels, "compile_listeners", [self.compiled.append])

    def write(self, amount, caller="two in a line"):
        imports, result, argument = _CALLERS[caller]
        self.files[0].write_text(_HEAD + _HELPER.replace(" 1", f" {amount}"))
        self.files[1].write_text(
            f"{_HEAD}{imports.format(self.names[0])}\n"
            f"@kernel\ndef top(x):\n    return {result}\n"
            f"@kernel\ndef outer(x):\n    return top(x)\n"
            f"def call():\n    return top({argument})\n"
        )
        importlib.invalidate_caches()

    def start(self, monkeypatch):
        """Import it as a new process would."""
        monkeypatch.setattr(kernels, "linked", {})
        for name in self.names:
            sys.modules.pop(name, None)
        return importlib.import_module(self.names[1])


@pytest.fixture
def project(tmp_path, monkeypatch):
    return Project(tmp_path, monkeypatch)


@pytest.mark.parametrize("caller", _CALLERS)
def test_an_edit_to_whatever_is_reached(caller, project, monkeypatch):
    for amount in (1, 5):
        project.write(amount, caller)
        assert project.start(monkeypatch).call() == amount
    assert len(project.compiled) == 2


def test_edit_reload_call_and_revert(project, monkeypatch):
    project.write(1)
    module = project.start(monkeypatch)
    project.write(5)
    assert module.call() == 1
    importlib.reload(module.mine)
    assert module.call() == module.outer(0) == 5
    assert importlib.reload(module).call() == 5

    project.compiled.clear()
    project.write(1)
    project.files[0].write_text("# Moves every line.\n" + project.files[0].read_text())
    assert project.start(monkeypatch).call() == 1
    assert project.compiled == []


def test_a_callee_compiled_before_a_constant_changed_is_not_reused(project, monkeypatch):
    project.write(1)
    module = project.start(monkeypatch)
    assert module.call() == 1
    module.mine.AMOUNT = 7
    assert module.outer(0) == 7


def test_the_order_of_fields_counts():
    def digest(fields):
        kind = type("Pair", (Structure,), {"__annotations__": dict.fromkeys(fields, int)})
        return Reach(kernel(lambda pair: pair.a), (kind(1, 2),)).digest

    assert digest("ab") == digest("ab") != digest("ba")


def test_a_method_that_only_an_intrinsic_names():
    class Narrow(Backend):
        seek = kernel(lambda self, row: (row,))

    words = kernel(lambda backend: cursor_words(backend))
    before = Reach(words, (Narrow(),)).digest
    Narrow.seek = kernel(lambda self, row: (row, 0))
    assert before and Reach(words, (Narrow(),)).digest != before


def test_what_cannot_be_seen_into_is_not_cached(project, tmp_path):
    foreign = numba.njit(lambda x: x + 1)
    assert kernel(lambda x: foreign(x))(1) == 2
    assert not [path for path in tmp_path.iterdir() if path.is_file()]


def test_a_callee_can_print_and_be_called_from_numba(project, capsys):
    @kernel
    def inner(x):
        print("at", x)
        return x + 1

    middle = kernel(lambda x: inner(x))
    assert kernel(lambda x: middle(x[0]))(np.array([3])) == 4
    assert capsys.readouterr().out == "at 3\n"

    double = kernel(lambda x: 2 * x)
    twice = kernel(lambda x: double(double(x)))
    assert numba.njit(lambda x: twice(x))(3) == 12


def test_recursion_is_refused(project):
    @kernel
    def fall(x):
        return fall(x - 1) if x else 0

    with pytest.raises(numba.TypingError, match="calls itself"):
        fall(3)
