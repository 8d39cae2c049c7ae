"""The cache of compiled code, tried on a package of two tiny kernels."""

import os
import subprocess
import sys

import pytest

from indexes.jit import cache

_SOURCES = {
    "__init__.py": "",
    "callee.py": "from indexes.jit import kernel\n"
    "@kernel\ndef step(x):\n    return max(x, 0) + 1\n",
    "caller.py": "from indexes.jit import kernel\nfrom tiny.callee import step\n"
    "@kernel\ndef twice(x):\n    return step(step(x))\n"
    "@kernel\ndef thrice(x):\n    return step(twice(x))\n",
    "__main__.py": "from tiny.caller import twice, thrice\n"
    "from twolevel.cli.console import compile_message\n"
    "with compile_message():\n    print(twice(0), thrice(0))\n",
}
_NOTICE = "twolevel: compiling for this machine; later runs reuse the result\n"


@pytest.fixture
def start(tmp_path):
    (tmp_path / "tiny").mkdir()
    for name, source in _SOURCES.items():
        (tmp_path / "tiny" / name).write_text(source)

    def call(**variables):
        environment = os.environ | {"TWOLEVEL_CACHE": str(tmp_path / "cache")} | variables
        return subprocess.Popen(
            [sys.executable, "-B", "-m", "tiny"],
            cwd=tmp_path,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return call


def test_racing_processes_then_reuse_then_damage_then_an_upgrade(start, tmp_path):
    racing = [start(), start()]
    for out, err in [process.communicate() for process in racing]:
        assert out == "2 3\n" and err in (_NOTICE, "")
    cached = list((tmp_path / "cache").iterdir())
    assert len(cached) == 2
    assert start().communicate() == ("2 3\n", "")

    cached[0].write_bytes(cached[0].read_bytes()[:-100])
    assert start().communicate() == ("2 3\n", _NOTICE)

    # Only the callee changes, and neither its size nor its time shows it.
    callee = tmp_path / "tiny" / "callee.py"
    before = callee.stat()
    callee.write_text(callee.read_text().replace("+ 1", "+ 5"))
    os.utime(callee, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert start().communicate() == ("10 15\n", _NOTICE)


def test_without_a_writable_home(start, tmp_path):
    # Nobody, not even root, can make a folder inside a file.
    (tmp_path / "file").touch()
    homeless = {"HOME": str(tmp_path / "file"), "XDG_CACHE_HOME": "", "TWOLEVEL_CACHE": ""}
    out, err = start(**homeless).communicate()
    assert out == "2 3\n" and "set TWOLEVEL_CACHE" in err


def test_the_users_cache_folder_and_numbas_own_switch(start, tmp_path):
    settings = {"XDG_CACHE_HOME": str(tmp_path / "caches"), "NUMBA_DISABLE_JIT": "1"}
    out, err = start(TWOLEVEL_CACHE="", **settings).communicate()
    assert out == "2 3\n" and err.count("NUMBA_DISABLE_JIT does not apply") == 1
    assert len(list((tmp_path / "caches" / "twolevel").iterdir())) == 2


@pytest.mark.parametrize("namespace", ["{}", "{'__name__': 'never_imported'}"])
def test_a_kernel_outside_any_imported_module_runs_again(namespace, start, tmp_path):
    """As in a doctest, or a file that is loaded by its path."""
    (tmp_path / "tiny" / "__main__.py").write_text(
        f"names = {namespace}\nexec({_SOURCES['callee.py']!r}, names)\nprint(names['step'](1))\n"
    )
    for _ in range(2):
        assert start().communicate() == ("2\n", "")


def test_cached_code_runs_without_numba(start, tmp_path):
    with open(tmp_path / "tiny" / "__main__.py", "a") as main:
        main.write("import sys\nprint('numba' in sys.modules)\n")
    assert [start().communicate()[0] for _ in range(2)] == ["2 3\nTrue\n", "2 3\nFalse\n"]


def test_a_cached_kernel_can_raise(start, tmp_path):
    (tmp_path / "tiny" / "callee.py").write_text(
        "from indexes.jit import kernel\n@kernel\ndef step(x):\n"
        "    if x:\n        raise KeyError('too far')\n    return 1\n"
    )
    first, second = (start().communicate()[1] for _ in range(2))
    assert _NOTICE in first and _NOTICE not in second and "KeyError: 'too far'" in second


def test_a_read_only_cache_is_read_but_not_one_that_others_can_write(start, tmp_path):
    folder = tmp_path / "cache"
    start().communicate()
    assert all(each.stat().st_mode & 0o444 == 0o444 for each in [folder, *folder.iterdir()])
    folder.chmod(0o555)
    assert start().communicate() == ("2 3\n", "")
    folder.chmod(0o777)
    out, err = start().communicate()
    assert out == "2 3\n" and "set TWOLEVEL_CACHE" in err


@pytest.mark.parametrize(("owner", "trusted"), [(0, True), (54321, False)])
def test_only_a_cache_of_root_or_of_the_installations_owner_is_trusted(
    owner, trusted, tmp_path, monkeypatch
):
    def owned(path, stat=os.stat):
        mode, inode, device, links, _, *rest = stat(path)
        user = owner if path == str(tmp_path) else 1234
        return os.stat_result((mode, inode, device, links, user, *rest))

    with monkeypatch.context() as patch:
        patch.setattr(os, "getuid", lambda: 4321)
        patch.setattr(os, "stat", owned)
        patch.setattr(os, "lstat", owned)
        found = cache._is_trusted(str(tmp_path)), cache._is_trusted(os.path.dirname(__file__))
    assert found == (trusted, True)
