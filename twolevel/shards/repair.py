"""A folder some of whose shards are missing or damaged."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from twolevel.errors import IndexFileError
from twolevel.shards.folder import Writer
from twolevel.shards.manifest import Entry, Manifest, read_manifest
from twolevel.shards.shard import ShardFile
from twolevel.storage.index_file import Damaged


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
