"""What only a process of its own can show: pipes, terminals and signals."""

import contextlib
import gzip
import os
import pty
import signal
import subprocess
import sys
import termios
from subprocess import PIPE

import pytest

from twolevel import Index

pytestmark = pytest.mark.usefixtures("folder")


def messages(stderr):
    return [line for line in stderr.decode().splitlines() if "compiling" not in line]


def test_help_loads_no_heavy_library():
    script = "import sys, twolevel.cli as c; c.run(['mem', '-h']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "click" in loaded and not {"numpy", "numba", "tqdm"} & set(loaded)


def test_standard_input_and_no_progress_in_a_pipe(program, folder, sample):
    genomes = gzip.compress((folder / "genomes.fa").read_bytes())
    arguments = [*program, "build", "-", "-o", "new", "--both-strands"]
    built = subprocess.run(arguments, input=genomes, capture_output=True, check=True)
    assert len(messages(built.stderr)) == 3 and b"\r" not in built.stderr
    counted = subprocess.check_output([*program, "count", "new", "-"], input=b"ACG")
    assert counted == b"seq1\t%d\n" % sample.reference.count("ACG")


def test_progress_on_a_terminal(program):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen([*program, "build", "genomes.fa", "-o", "new"], stderr=terminal) as child:
        os.close(terminal)
        shown = b""
        with open(screen, "rb", buffering=0) as file, contextlib.suppress(OSError):
            while piece := file.read(4096):
                shown += piece
    assert child.returncode == 0
    assert shown.index(b"sorting the dictionary") < shown.index(b"wrote new")


@pytest.mark.parametrize("threads", ["1", "2"])
def test_head_ends_quietly_while_input_is_still_open(program, threads):
    arguments = [*program, "count", "g.tli", "-", "-t", threads]
    with subprocess.Popen(arguments, stdin=PIPE, stdout=PIPE, stderr=PIPE, bufsize=0) as child:
        child.stdout.close()
        with contextlib.suppress(BrokenPipeError):
            child.stdin.write(b"ACGTACGTACGTACGTACG\n" * 200_000)
        assert (messages(child.stderr.read()), child.wait()) == ([], 0)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", ["count g.tli reads.fa", "--help"])
def test_a_full_disk_is_one_line(program, arguments):
    with open("/dev/full", "wb") as full:
        result = subprocess.run([*program, *arguments.split()], stdout=full, stderr=PIPE)
    (message,) = messages(result.stderr)
    assert result.returncode == 1 and "No space left" in message


def test_ctrl_c_during_a_build(program, folder):
    before = sorted(folder.iterdir())
    arguments = [*program, "build", "-", "-o", "new"]
    with subprocess.Popen(
        arguments,
        stdin=PIPE,
        stderr=PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        # More than a pipe holds, so the build has begun when this returns.
        child.stdin.write(b">a\n" + b"ACGT" * 100_000)
        child.stdin.flush()
        child.send_signal(signal.SIGINT)
        assert (messages(child.stderr.read()), child.wait()) == ([], -signal.SIGINT)
    assert sorted(folder.iterdir()) == before


_STOPPED_WHILE_SAVING = """
import os, signal
from twolevel import cli
from twolevel.storage import atomic_file
signal.signal(signal.SIGINT, signal.default_int_handler)
atomic_file._open_nameless = lambda folder: None  # As on NFS.
os.fsync = lambda descriptor: signal.raise_signal({})
cli.main()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_saving_leaves_the_old_index_alone(folder, number):
    before = sorted(folder.iterdir())
    script = _STOPPED_WHILE_SAVING.format(int(number))
    arguments = [sys.executable, "-c", script, "build", "reads.fa", "genomes.fa", "-o", "g.tli"]
    result = subprocess.run(arguments, stderr=PIPE)
    assert (messages(result.stderr), result.returncode) == ([], -number)
    assert sorted(folder.iterdir()) == before
    assert Index.load("g.tli").names[0] == "chr1"
