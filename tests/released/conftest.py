"""What release 0.1.0 (commit 71737df) promised. That commit wrote every stored file here.

These tests use only `twolevel.__all__` and the two commands. Add to them. One may change only by
an upgrade step in CHANGELOG.md, and no stored file ever does.
"""

import subprocess
import sys

import pytest

_MODULES = {"twolevel": "twolevel", "twolevel-experiments": "experiments"}


@pytest.fixture
def shell(tmp_path):
    """Runs a command line in an empty folder, and returns its standard output."""

    def call(line):
        program, *arguments = line.split()
        done = subprocess.run(
            [sys.executable, "-m", _MODULES[program], *arguments],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return call
