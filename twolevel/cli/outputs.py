"""The one rule for all that a command writes.

A stream is written as it is, and is never replaced or truncated. A file takes its name only once
all the command's files are whole. No output replaces an input, nor a kind of file that costs more.
"""

import contextlib
import enum
import functools
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any

from twolevel.cli.common import is_index
from twolevel.cli.console import STDOUT, OutputClosed, write
from twolevel.cli.signals import stopping_tidily
from twolevel.errors import OptionError, TwoLevelError
from twolevel.runtime.pipes import Backlogs
from twolevel.storage.atomic_file import check_replaceable, replacing

Write = Callable[[Any], object]

_STDIN = 0
_MOST_LINKS = 40
_DESCRIPTOR_FOLDERS = re.compile(r"/dev/fd|/proc/(?P<process>\d+)(/task/\d+)?/fd")
_TAXONOMY_FILE = re.compile(r".*(\.dmp|taxid\.map|accession2taxid(\..*)?)")
_QUICKEST_LEVEL = 1
_COMPRESSIONS = {
    ".gz": "gz",
    ".gzip": "gz",
    ".bgz": "gz",
    ".bz2": "bz2",
    ".xz": "xz",
    ".zst": "zst",
    ".zstd": "zst",
}


class Holds(enum.Enum):
    INDEX = "an index"
    SEQUENCES = "sequences"
    SHARDS = "part of an index of shards"
    TAXONOMY = "part of a taxonomy"
    REPORT = "a report"


def _descriptor_of(path: str) -> int | None:
    """That of ours which `-`, /dev/stderr, /dev/fd/3 or a link to one stands for."""
    if path == "-":
        return STDOUT
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(os.path.abspath(path))
        found = _DESCRIPTOR_FOLDERS.fullmatch(os.path.realpath(folder))
        if found and name.isdecimal() and found["process"] in (None, str(os.getpid())):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def is_stream(path: str) -> bool:
    if _descriptor_of(path) is not None:
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _what_it_holds(path: str) -> Holds | None:
    from twolevel.readers.paths import holds_sequences
    from twolevel.shards.manifest import MANIFEST

    if not os.path.isfile(path) or not os.path.getsize(path):
        return None
    folder, name = os.path.split(os.path.realpath(path))
    if is_index(folder) and (name == MANIFEST or name.startswith("shard-")):
        return Holds.SHARDS
    if is_index(path):
        return Holds.INDEX
    if _TAXONOMY_FILE.fullmatch(name):
        return Holds.TAXONOMY
    return Holds.SEQUENCES if holds_sequences(path) else None


def _file_at(path: str, standard: int) -> tuple[int, int] | None:
    """The identity of the regular file that a path, or a stream, leads to."""
    place = standard if path == "-" else path
    if not os.path.isfile(place):
        return None
    status = os.stat(place)
    return status.st_dev, status.st_ino


def _cannot_write(path: str, error: OSError) -> TwoLevelError:
    is_sharded = os.path.isdir(path) and is_index(path)
    hint = "; --shard-size writes shards" if is_sharded else ""
    return TwoLevelError(f"{path}: cannot write: {error.strerror}{hint}")


def check_outputs(inputs: Iterable[str | None], *outputs: tuple[str | None, Holds]) -> None:
    """Before the work, so that none is wasted. Each output comes with what it is to hold."""
    read = {_file_at(path, _STDIN) for path in inputs if path is not None} - {None}
    taken = set[Any]()
    for path, holds in outputs:
        if path is None:
            continue
        file = _file_at(path, STDOUT)
        if file in read:
            raise OptionError(f"{path}: the output is also an input; choose another name")
        place = _descriptor_of(path) or file or os.path.realpath(path)
        if place in taken and path != os.devnull:
            raise OptionError(f"{path}: each output needs a file of its own")
        taken.add(place)
        if is_stream(path):
            if holds is Holds.INDEX:
                raise OptionError(f"{path}: an index cannot go to a stream; give a file's name")
            continue
        if file and file == _file_at("-", STDOUT):
            raise OptionError(f"{path}: standard output goes there too; choose another name")
        if (held := _what_it_holds(path)) not in (None, holds):
            raise OptionError(f"{path}: the output holds {held.value}; remove it or choose another")
        try:
            check_replaceable(path)
        except OSError as error:
            raise _cannot_write(path, error) from None


class _Sink(io.RawIOBase):
    """A function as a file, for a compressor to write to."""

    def __init__(self, send: Write) -> None:
        self.send = send

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.send(data)
        return len(data)


@contextlib.contextmanager
def _compressed(path: str, send: Write) -> Iterator[Write]:
    """As the name says. After a failure the data is left unfinished, so that readers notice."""
    compression: Any = _COMPRESSIONS.get(os.path.splitext(path)[1].lower())
    if compression is None:
        yield send
        return
    from xopen import xopen

    sink: Any = _Sink(send)
    with xopen(sink, "wb", _QUICKEST_LEVEL, threads=0, format=compression) as compressor:
        try:
            yield compressor.write
        except BaseException:
            sink.send = len
            raise


def _send(path: str, file: IO[bytes], data: Any) -> None:
    try:
        file.write(data)
        file.flush()
    except OSError as error:
        raise _cannot_write(path, error) from None


@contextlib.contextmanager
def _opened(path: str) -> Iterator[Write]:
    descriptor = _descriptor_of(path)
    if descriptor == STDOUT:
        yield write
        return
    file: IO[bytes]
    try:
        with contextlib.ExitStack() as stack:
            if descriptor is not None:
                file = stack.enter_context(open(descriptor, "wb", closefd=False))
            elif is_stream(path):
                file = stack.enter_context(open(path, "ab"))
            else:
                file = stack.enter_context(replacing(path))
            yield functools.partial(_send, path, file)
    except OSError as error:
        raise _cannot_write(path, error) from None


@contextlib.contextmanager
def _opened_together(streams: Sequence[str]) -> Iterator[list[Write]]:
    backlogs = Backlogs(len(streams))

    def drain(number: int) -> None:
        with _opened(streams[number]) as send:
            while block := backlogs.get(number):
                send(block)

    def put(number: int, data: Any) -> None:
        if len(data):
            backlogs.put(number, bytes(data))

    numbers = range(len(streams))
    threads = [backlogs.serve(functools.partial(drain, number)) for number in numbers]
    try:
        yield [functools.partial(put, number) for number in numbers]
    except BaseException as failure:
        backlogs.fail(failure)
        raise
    for number in numbers:
        backlogs.put(number, b"")
    for thread in threads:
        thread.join()
    backlogs.check()


@contextlib.contextmanager
def writing(paths: Sequence[str]) -> Iterator[list[Write]]:
    """A function that writes to each path, compressed if its name says so."""
    together = [number for number, path in enumerate(paths) if is_stream(path)]
    together = together if len(together) > 1 else []
    try:
        with stopping_tidily(), contextlib.ExitStack() as stack:
            sends = {
                number: stack.enter_context(_opened(path))
                for number, path in enumerate(paths)
                if number not in together
            }
            if together:
                opened = stack.enter_context(_opened_together([paths[each] for each in together]))
                sends.update(zip(together, opened, strict=True))
            yield [
                stack.enter_context(_compressed(path, sends[number]))
                for number, path in enumerate(paths)
            ]
    except OutputClosed:
        if len(paths) == 1:
            raise
        raise TwoLevelError("standard output was closed early, so no file is written") from None


def write_file(path: str, contents: bytes) -> None:
    with writing([path]) as (send,):
        send(contents)
