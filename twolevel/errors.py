"""The errors that twolevel raises. Each message is one line that names the cause."""


class TwoLevelError(Exception):
    """The base of every error that bad input or a wrong call can cause."""


class InputError(TwoLevelError, ValueError):
    """A collection or query file is missing, unreadable or malformed."""


class OptionError(TwoLevelError, ValueError):
    """An option is out of range, or the query needs one that the index was built without."""


class RecordError(TwoLevelError, LookupError):
    """A record's name is unknown or ambiguous, or a range lies outside the record."""


class IndexFileError(TwoLevelError):
    """An index file cannot be written, or is missing, damaged, foreign or too new."""


class ResourceError(TwoLevelError):
    """The work needs more memory than there is, or passes a stated limit."""
