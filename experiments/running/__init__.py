"""Planning the comparisons of a config, and running those that a results folder lacks."""
