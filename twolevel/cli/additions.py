"""The files that `twolevel add` reads."""

from collections.abc import Iterator
from typing import Any

from twolevel.construction.sources import Files
from twolevel.errors import InputError
from twolevel.readers import Chunk


class Additions(Files):
    """They join sequences, so a stray file is refused as it is beside those in one build."""

    def __init__(self, paths: list[str], format: str, *, alphabet: str, **options: Any) -> None:
        super().__init__(paths, format, alphabet=alphabet, **options)
        self._takes_any_text = format == "raw" or alphabet == "bytes"

    def __iter__(self) -> Iterator[Chunk]:
        for chunk in super().__iter__():
            if "raw" in self.formats and not self._takes_any_text:
                name = "standard input" if chunk.file == "-" else chunk.file
                raise InputError(
                    f"{name}: this holds no sequences; leave it out, give a list of files with"
                    " --files-from, or add it all the same with --format raw"
                )
            yield chunk
