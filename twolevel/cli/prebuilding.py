"""The default backend's kernels for a wheel: `python -m twolevel.cli.prebuilding LEVEL FOLDER`.

hatch_build.py runs this once for each kind of CPU, since numba compiles for one kind a process.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from indexes.jit import cache, cpus, kernels
from twolevel.cli import run
from twolevel.options import BuildOptions


def prebuild(level: str, target: Path) -> int:
    for name in cpus.SETTINGS:
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(cpus.settings_for(level), TWOLEVEL_CACHE=folder)
        # Files are named by what they were made from, so an earlier build's can serve again.
        for earlier in Path(cache.PREBUILT, level).glob("*"):
            shutil.copy(earlier, cache.path_in(folder, earlier.name))
        if status := run(["compile", "--backend", BuildOptions.backend]):
            return status
        target.mkdir(parents=True)
        programs = {file: cache.load(file) for file in kernels.linked}
        if unfit := [file for file, each in programs.items() if not each or each.needs_numba]:
            raise SystemExit(f"these need numba, as if they raise or print: {' '.join(unfit)}")
        for file in programs:
            shutil.copy(cache.path_in(folder, file), target / file)
    return 0


if __name__ == "__main__":
    sys.exit(prebuild(sys.argv[1], Path(sys.argv[2])))
