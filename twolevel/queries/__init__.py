"""The questions that an index answers, one folder each (docs/contributing.md)."""
