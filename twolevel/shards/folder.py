"""Writing a folder of shards. New files never take an old one's place, and the manifest comes last,
so the folder holds the old index or the new one, whatever stops the writing."""

import contextlib
import os
import re
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xxhash

from twolevel.errors import IndexFileError
from twolevel.model.levels import IndexData
from twolevel.shards.manifest import MANIFEST, Entry, Manifest, read_manifest, write_manifest
from twolevel.shards.shard import Shard, ShardFile, checksum_of
from twolevel.storage import index_file
from twolevel.storage.atomic_file import StrPath, locked, sync_folder
from twolevel.storage.index_file import Damaged

_SHARD = re.compile(r"shard-\d{4}-[0-9a-f]{16}\.tli")
_WORK = re.compile(r"\.work-[0-9a-f]{12}")

Stored = tuple[str, str]  # A shard's file name and checksum.


def _file_name(number: int, digest: str | None, checksum: str) -> str:
    """The name vouches that a file with this checksum was made from input with this digest."""
    return f"shard-{number:04}-{xxhash.xxh3_64_hexdigest(f'{digest} {checksum}'.encode())}.tli"


def _named(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    return [path for path in folder.iterdir() if pattern.fullmatch(path.name)]


def has_been_written_to(folder: Path) -> bool:
    return bool(_named(folder, _SHARD) or _named(folder, _WORK))


@dataclass(frozen=True)
class Writer:
    folder: Path
    # For this run's temporary files. A task left over from another run has lost its own.
    work: Path

    def finished(self, number: int, digest: str | None) -> Stored | None:
        """The shard, if an earlier run has made it from the same input and it is whole."""
        for path in self.folder.glob(f"shard-{number:04}-*.tli") if digest else ():
            with contextlib.suppress(IndexFileError):
                checksum = checksum_of(path)
                if path.name == _file_name(number, digest, checksum):
                    index_file.load(path, verify=True)
                    return path.name, checksum
        return None

    def store(self, number: int, digest: str | None, data: IndexData) -> Stored:
        partial = self.work / f"{os.urandom(6).hex()}.tli"
        index_file.write(data, partial)
        checksum = checksum_of(partial)
        name = _file_name(number, digest, checksum)
        os.replace(partial, self.folder / name)
        return name, checksum

    def keep(self, number: int, shard: Shard) -> Stored:
        """Copies the shard, unless it is in this folder."""
        if isinstance(shard, ShardFile) and shard.path.parent == self.folder and shard.is_there():
            return shard.path.name, shard.checksum
        return self.store(number, None, shard.data)

    def commit(self, manifest: Manifest) -> None:
        sync_folder(self.folder)
        write_manifest(self.folder, manifest)
        _remove_unlisted(self.folder, manifest)


def _remove_unlisted(folder: Path, manifest: Manifest) -> None:
    listed = {entry.file for entry in manifest.shards}
    for path in _named(folder, _SHARD):
        if path.name not in listed:
            path.unlink()


def _check_ours(folder: Path, name: str) -> None:
    others = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
    if not others or has_been_written_to(folder):
        return
    if MANIFEST not in others:
        raise IndexFileError(
            f"{name}: the folder holds other files, such as {others[0]}; shards need their own"
        )
    read_manifest(folder)


@contextlib.contextmanager
def writing(path: StrPath, on_wait: Callable[[], None] = lambda: None) -> Iterator[Writer]:
    """Make the folder if need be, and be its only writer."""
    folder, name = Path(os.path.realpath(path)), os.fspath(path)
    if name in ("", "-") or (folder.exists() and not folder.is_dir()):
        raise IndexFileError(f"{name}: shards need a folder, and this is not one")
    try:
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                stack.callback(_remove_if_empty, folder)
            stack.enter_context(locked(folder, on_wait))
            _check_ours(folder, name)
            for stale in _named(folder, _WORK):
                shutil.rmtree(stale, ignore_errors=True)
            work = folder / f".work-{os.urandom(6).hex()}"
            work.mkdir()
            stack.callback(shutil.rmtree, work, ignore_errors=True)
            try:
                yield Writer(folder, work)
            except OSError:
                # The disk may be full. An unfinished build keeps its shards, to go on from them.
                with contextlib.suppress(IndexFileError, OSError):
                    _remove_unlisted(folder, read_manifest(folder))
                raise
    except OSError as error:
        raise IndexFileError(f"{name}: cannot write: {error.strerror or error}") from None


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def healthy_shards(folder: Path, manifest: Manifest) -> Iterator[tuple[Entry, ShardFile]]:
    for entry in manifest.shards:
        shard = ShardFile(folder / entry.file, entry.checksum, verify=True)
        try:
            shard.current()
        except Damaged:
            continue
        yield entry, shard


def drop_lost_shards(folder: Path, writer: Writer) -> list[Entry]:
    """Returns those that were dropped. What is left of their files is kept, as NAME.damaged."""
    manifest = read_manifest(folder)
    healthy = list(healthy_shards(folder, manifest))
    if not healthy:
        raise IndexFileError(f"{folder}: every shard is lost, and an index cannot be empty")
    kept = np.sort(np.concatenate([entry.numbers for entry, _ in healthy]))
    entries = [
        Entry.of(*writer.keep(number, shard), np.searchsorted(kept, entry.numbers))
        for number, (entry, shard) in enumerate(healthy, 1)
    ]
    lost = [entry for entry in manifest.shards if all(entry is not each for each, _ in healthy)]
    for entry in lost if writer.folder == folder else ():
        if (path := folder / entry.file).exists():
            path.rename(f"{path}.damaged")
    writer.commit(Manifest(manifest.shard_size, entries))
    return lost
