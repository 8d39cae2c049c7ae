"""Triggers, the rsync-style parser and the phrase dictionary."""
