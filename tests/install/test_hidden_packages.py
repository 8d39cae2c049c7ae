import subprocess
import sys

import pytest


@pytest.mark.parametrize("name", ["parsing.py", "indexes.py", "indexes/__init__.py"])
def test_the_error_names_the_users_file(name, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).touch()
    (tmp_path / "script.py").write_text("from twolevel import Index")
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert done.stderr.splitlines()[-1].startswith(f"ImportError: {tmp_path / name} hides")
