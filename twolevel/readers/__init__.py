"""Collections and query files, as people have them, turned into streams of records."""

from twolevel.readers.chunks import FORMATS, Chunk
from twolevel.readers.files import SequenceFile, read_queries

__all__ = ["FORMATS", "Chunk", "SequenceFile", "read_queries"]
