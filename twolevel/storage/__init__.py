"""The index file, and writing any file safely."""
