"""Puts the default backend's compiled kernels in the wheel, or beside an editable install.

They are for the best of `indexes.jit.cpus.LEVELS` that this machine can run, unless
TWOLEVEL_WHEEL_CPUS lists others, or says "all". An empty list gives a wheel of Python alone.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import sys_tags

PREBUILT = "indexes/jit/prebuilt"


def _tag() -> str:
    """The kernels call Python alone, and no C library, so any Linux that runs Python runs them."""
    best = next(sys_tags())
    platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    if any(tag.platform.startswith("manylinux") for tag in sys_tags()):
        platform = platform.replace("linux", "manylinux_2_17")
    return f"{best.interpreter}-{best.abi}-{platform}"


def _prebuild(level: str, target: Path) -> None:
    """In a process of its own, since numba compiles for one kind of CPU a process."""
    from indexes.jit import cache, cpus, kernels
    from twolevel.cli import run
    from twolevel.options import BuildOptions

    for name in cpus.SETTINGS:
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(cpus.settings_for(level), TWOLEVEL_CACHE=folder)
        # Files are named by what they were made from, so an earlier build's can serve again.
        for earlier in Path(cache.PREBUILT, level).glob("*"):
            shutil.copy(earlier, cache.path_in(folder, earlier.name))
        if status := run(["compile", "--backend", BuildOptions.backend]):
            raise SystemExit(status)
        target.mkdir(parents=True)
        programs = {file: cache.load(file) for file in kernels.linked}
        if unfit := [file for file, each in programs.items() if not each or each.needs_numba]:
            raise SystemExit(f"these need numba, as if they raise or print: {' '.join(unfit)}")
        for file in programs:
            shutil.copy(cache.path_in(folder, file), target / file)


class PrebuiltKernels(BuildHookInterface):
    def _levels(self) -> list[str]:
        script = "from indexes.jit import cpus; print(*cpus.levels_that_fit())"
        command = [sys.executable, "-B", "-c", script]
        fitting = subprocess.check_output(command, cwd=self.root, text=True).split()
        if "TWOLEVEL_WHEEL_CPUS" not in os.environ:
            return fitting[:1]
        if os.environ["TWOLEVEL_WHEEL_CPUS"] == "all":
            return fitting
        levels = os.environ["TWOLEVEL_WHEEL_CPUS"].replace(",", " ").split()
        if not set(levels) <= set(fitting):  # Kernels are found by running them.
            raise ValueError(f"TWOLEVEL_WHEEL_CPUS may list only {', '.join(fitting)} here")
        return levels

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        built, levels = Path(self._scratch.name), self._levels()
        for level in levels:
            command = [sys.executable, "-B", __file__, level, built / level]
            subprocess.run(command, cwd=self.root, check=True)
        if version == "editable":
            shutil.rmtree(Path(self.root, PREBUILT), ignore_errors=True)
            shutil.copytree(built, Path(self.root, PREBUILT))
        elif levels:
            build_data["force_include"] |= {
                str(built / each): f"{PREBUILT}/{each}" for each in levels
            }
            build_data.update(pure_python=False, tag=_tag())

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()


if __name__ == "__main__":
    _prebuild(sys.argv[1], Path(sys.argv[2]))
