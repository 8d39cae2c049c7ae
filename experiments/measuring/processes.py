"""Running other programs, with their time and peak memory."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from twolevel.errors import TwoLevelError

_LAUNCHER = Path(__file__).with_name("launcher.py")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Finished(NamedTuple):
    seconds: float
    peak_bytes: int  # Of the largest of the program's processes.
    output: bytes
    messages: str


def run_program(command: list[str | Path], folder: Path) -> Finished:
    """Run it in `folder`, where it may leave its temporary files."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        usage, output, messages = (Path(scratch, name) for name in ("usage", "output", "messages"))
        # Files, not pipes: a reader would compete with what is being timed.
        with output.open("wb") as stdout, messages.open("wb") as stderr:
            status = subprocess.call(
                [sys.executable, "-I", "-S", _LAUNCHER, usage, *command],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                cwd=folder,
                env=os.environ | _ONE_THREAD,
            )
        said = _COLOUR.sub("", messages.read_text(errors="replace"))
        if status:
            last = (said.strip().splitlines() or ["no message"])[-1]
            raise TwoLevelError(f"{Path(command[0]).name} ended with status {status}: {last:.200}")
        seconds, peak = usage.read_text().split()
        return Finished(float(seconds), int(peak), output.read_bytes(), said)
