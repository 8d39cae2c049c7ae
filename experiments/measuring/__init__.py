"""Timing work in this process or in another, and a backend alone."""
