"""Triggers, the rsync-style parser, the phrase dictionary and minimizer digests."""
