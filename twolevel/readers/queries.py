"""Query files as batches of whole records."""

from twolevel.readers.chunks import BATCH_BYTES, whole_records
from twolevel.readers.files import read_queries

__all__ = ["BATCH_BYTES", "read_queries", "whole_records"]
